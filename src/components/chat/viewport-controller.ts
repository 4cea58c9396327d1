import { getSelectionFor } from "../../markdown/selection.ts";
import { findAnchor, getAnchorShift, getContentOffset, type Anchor } from "./anchor.ts";
import { watchScrollGestures, type PointerActivity } from "./scroll-gestures.ts";
import { watchContentReplacement } from "./webkit-moves.ts";

/** The scroll state of a chat, which outlasts its viewport element. */
export type ScrollState = {
  /** Whether the viewport stays at the end as the content grows. */
  isFollowing: boolean;
  setFollowing: (isFollowing: boolean) => void;
  /** The question to show at the top. It is "pending" from when it is sent until its element has been found. */
  pinnedQuestion: Element | "pending" | undefined;
};

// A viewport this close to its end counts as being at the end, which allows for rounding.
const END_TOLERANCE_PX = 4;

/**
 * The only code that sets a viewport's `scrollTop`. It either follows the end of the content, or keeps the text that the
 * user is reading in place. It remembers each position that it sets, and takes any other move to be the user's.
 */
export class ViewportController {
  private readonly viewport: HTMLElement;
  private readonly state: ScrollState;
  private readonly abortController: AbortController;
  private readonly getPointerActivity: () => PointerActivity;
  /** Set only in WebKit, which can scroll by itself when content is replaced. */
  private readonly wasContentReplaced: (() => boolean) | undefined;
  /** An invisible element that extends the scrollable area, so that a pinned question can reach the top. */
  private readonly spacer: HTMLElement;

  /** The scroll position, and the largest possible one, when the position was last corrected. */
  private lastTop: number;
  private lastMaxTop = 0;
  /** The scroll position that puts the pinned question at the top, or 0 if there is none. */
  private pinnedTop = 0;
  /** The content at the top of the viewport. It is empty while following. */
  private anchor: Anchor = [];

  constructor(viewport: HTMLElement, view: typeof globalThis, state: ScrollState) {
    this.viewport = viewport;
    this.state = state;
    this.lastTop = viewport.scrollTop;
    this.abortController = new view.AbortController();
    const { signal } = this.abortController;

    // The spacer is positioned absolutely, so that it does not hide changes in the size of the content.
    this.spacer = viewport.ownerDocument.createElement("div");
    this.spacer.style.cssText = "position:absolute;width:1px;height:1px";
    // The browser's own scroll anchoring would compete with this class.
    viewport.style.overflowAnchor = "none";

    const isWebKit = navigator.vendor.startsWith("Apple");
    this.wasContentReplaced = isWebKit ? watchContentReplacement(viewport, view, signal) : undefined;
    this.observeSizes(view, signal);
    viewport.addEventListener("scroll", () => this.handleScroll(), { passive: true, signal });
    this.getPointerActivity = watchScrollGestures(
      viewport,
      {
        onScrollUp: () => this.stopFollowing(),
        onScrollDown: () => {
          if (this.isAtEnd()) state.setFollowing(true);
        },
      },
      signal,
    );
  }

  /** Handles a change to the messages. */
  update(): void {
    const { state } = this;
    if (state.isFollowing) this.detectUserScroll();
    if (state.pinnedQuestion === "pending" || this.isPinnedQuestionRemoved()) this.updateSpacer();
    if (state.isFollowing) this.correctPosition();
  }

  /** Goes to the end because the user asked to. A pending question has not rendered yet, so `update` will pin it. */
  scrollToEnd(): void {
    if (this.isPinnedQuestionRemoved()) this.updateSpacer();
    if (!this.state.isFollowing) return;
    // A selection would otherwise stop the viewport from following.
    if (this.getPointerActivity() !== "expanding") this.getTextSelection()?.removeAllRanges();
    this.correctPosition();
  }

  /** Keeps the visible text in place after rows have been added at the top. */
  keepPosition(): void {
    // While following there is no anchor, so keep the distance from the end. That preserves a move that the user has just
    // made, whose scroll event has not fired yet.
    const addedHeight = this.getMaxTop() - this.lastMaxTop;
    if (this.state.isFollowing && addedHeight > 0) {
      this.viewport.scrollTop += addedHeight;
      this.lastTop += addedHeight;
    }
    this.handleResize();
  }

  destroy(): void {
    this.spacer.remove();
    this.abortController.abort();
  }

  /** Watches the size of the viewport and of its children, including those that are added later. */
  private observeSizes(view: typeof globalThis, signal: AbortSignal): void {
    const { viewport } = this;
    const resizeObserver = new view.ResizeObserver(() => this.handleResize());
    function observeAll(): void {
      resizeObserver.disconnect();
      for (const element of [viewport, ...viewport.children]) resizeObserver.observe(element);
    }
    const childObserver = new view.MutationObserver(observeAll);
    childObserver.observe(viewport, { childList: true });
    observeAll();
    signal.addEventListener("abort", () => {
      resizeObserver.disconnect();
      childObserver.disconnect();
    });
  }

  private getMaxTop(): number {
    return this.viewport.scrollHeight - this.viewport.clientHeight;
  }

  private isAtEnd(): boolean {
    return this.getMaxTop() - this.viewport.scrollTop < END_TOLERANCE_PX;
  }

  /** Returns the selection if the user has selected text inside the viewport. */
  private getTextSelection(): Selection | undefined {
    const selection = getSelectionFor(this.viewport);
    if (!selection?.rangeCount || selection.getRangeAt(0).collapsed) return undefined;
    return this.viewport.contains(selection.anchorNode) ? selection : undefined;
  }

  private handleScroll(): void {
    // This event is for a position that this class set, so there is no need to read the layout.
    if (this.viewport.scrollTop === this.lastTop) return;
    this.detectUserScroll();
    this.correctPosition();
  }

  private handleResize(): void {
    const { viewport, state } = this;
    // The usual case while streaming: `update` has already scrolled, and the answer has outgrown the spacer.
    if (state.isFollowing && this.isUnchanged() && this.lastMaxTop > this.pinnedTop) return;
    // This comes first, because moving the spacer would hide that the viewport has grown or the content has shrunk.
    this.detectUserScroll();
    if (state.pinnedQuestion) this.updateSpacer();
    // A chat that has been cleared follows again.
    if (!state.isFollowing && !viewport.querySelector("[data-role]")) state.setFollowing(true);
    this.correctPosition();
  }

  private isUnchanged(): boolean {
    return this.getMaxTop() === this.lastMaxTop && this.viewport.scrollTop === this.lastTop;
  }

  private stopFollowing(): void {
    // At the top there is nowhere to scroll up to, as when all the content fits.
    if (this.lastTop <= 0 || !this.state.isFollowing) return;
    this.anchor = findAnchor(this.viewport);
    this.state.setFollowing(false);
  }

  /** Stops following if the user has scrolled up, and follows again if they have scrolled down to the end. */
  private detectUserScroll(): void {
    const { scrollTop } = this.viewport;
    const maxTop = this.getMaxTop();
    const hasMovedUp = scrollTop < this.lastTop - 1 && maxTop - scrollTop > 1;
    if (hasMovedUp) {
      // The browser also scrolls up by itself when the content shrinks.
      const mayBeBrowser = maxTop < this.lastMaxTop || this.wasContentReplaced?.();
      if (!mayBeBrowser || this.getPointerActivity() === "dragging-scrollbar") this.stopFollowing();
    } else if (scrollTop > this.lastTop) {
      // Reaching the previous end counts too, since the answer may have grown during the scroll.
      if (this.isAtEnd() || scrollTop >= this.lastMaxTop - END_TOLERANCE_PX) this.state.setFollowing(true);
    }
  }

  /** Scrolls to the end while following, and otherwise back to the text that the user was reading. */
  private correctPosition(): void {
    const { viewport, state } = this;
    if (state.isFollowing) {
      // A user who expands a section or selects text is reading, so the viewport must not move.
      const isReading = this.getPointerActivity() === "expanding" || this.getTextSelection() !== undefined;
      if (!isReading) viewport.scrollTop = this.getMaxTop();
      else if (!this.isAtEnd()) state.setFollowing(false);
    }

    if (!state.isFollowing) this.restoreAnchor();
    this.anchor = state.isFollowing ? [] : findAnchor(viewport);
    this.lastTop = viewport.scrollTop;
    this.lastMaxTop = this.getMaxTop();
  }

  private restoreAnchor(): void {
    const shift = getAnchorShift(this.anchor, this.viewport);
    if (Math.abs(shift) < 1) return;
    // If the content has shrunk past the old position, the browser has already scrolled, so start from the old position.
    const wasClamped = this.getMaxTop() < this.lastTop;
    this.viewport.scrollTop = (wasClamped ? this.lastTop : this.viewport.scrollTop) + shift;
  }

  private isPinnedQuestionRemoved(): boolean {
    const { pinnedQuestion } = this.state;
    return typeof pinnedQuestion === "object" && !pinnedQuestion.isConnected;
  }

  /** Puts the spacer one viewport's height below the top of the pinned question, or removes it if there is none. */
  private updateSpacer(): void {
    const { viewport, state, spacer } = this;
    const question =
      state.pinnedQuestion === "pending"
        ? [...viewport.querySelectorAll("[data-role=user]")].at(-1)
        : state.pinnedQuestion;
    if (!question?.isConnected) {
      state.pinnedQuestion = undefined;
      this.pinnedTop = 0;
      spacer.remove();
      return;
    }

    state.pinnedQuestion = question;
    this.pinnedTop = Math.floor(getContentOffset(question, viewport));
    spacer.style.top = `${this.pinnedTop + viewport.clientHeight - 1}px`;
    if (spacer.isConnected) return;
    if (getComputedStyle(viewport).position === "static") viewport.style.position = "relative";
    viewport.append(spacer);
  }
}

import { getSelectionFor } from "../../markdown/selection.ts";
import { createListeners } from "../../utils/listeners.ts";
import { getAnchorShift, findAnchor, getContentOffset, type Anchor } from "./anchor.ts";

/** The only writer of a viewport's scroll position. It either follows the end, or holds what the reader is looking at. */
export type Scroller = {
  isFollowing: () => boolean;
  subscribe: (listener: () => void) => () => void;
  /** Goes to the end, and stays there. */
  follow: () => void;
  /** A question has been sent. With `pinsQuestion`, the end is then where it stands at the top. */
  pinNextQuestion(): void;
  pinsQuestion: boolean;
  /** The content has changed. */
  update: () => void;
  /** Content has been put in front. The view holds, even if the reader has only just moved. */
  keepPosition(): void;
  /** A ref callback for the viewport. */
  attach: (viewport: HTMLElement | null) => void;
};

const AT_END_PX = 4;

export function createScroller(): Scroller {
  const listeners = createListeners();
  let following = true;
  let question: Element | "on its way" | undefined;
  let watched: { settle(asked?: boolean): void; hold(): void; detach(): void } | undefined;

  function setFollowing(value: boolean) {
    if (following === value) return;
    following = value;
    listeners.emit();
  }

  function watch(viewport: HTMLElement, { ResizeObserver, MutationObserver, AbortController }: typeof globalThis) {
    let top = viewport.scrollTop;
    let end = 0;
    let roomEnd = 0;
    let anchor: Anchor = [];
    let touch: Touch;
    let hand: "off" | "on the scrollbar" | "on a fold" = "off";
    // Out of the flow, so that it hides no change in the content's size.
    const mark = viewport.ownerDocument.createElement("div");
    mark.style.cssText = "position:absolute;width:1px;height:1px";
    const controller = new AbortController();
    let isReplacing: (() => boolean) | undefined;
    if (navigator.vendor.startsWith("Apple")) {
      import("./webkit-moves.ts").then(
        ({ watchReplacing }) => (isReplacing = watchReplacing(viewport, controller.signal)),
        console.error,
      );
    }
    const endNow = () => viewport.scrollHeight - viewport.clientHeight;
    const isAtEnd = () => endNow() - viewport.scrollTop < AT_END_PX;

    function leave() {
      if (top <= 0 || !following) return;
      anchor = findAnchor(viewport);
      setFollowing(false);
    }

    /** A move that was not ours is the reader's, unless the content has shrunk under the view. */
    function noticeMove() {
      const { scrollTop } = viewport;
      const isReader = hand === "on the scrollbar" || (endNow() >= end && !isReplacing?.());
      if (scrollTop < top - 1 && endNow() - scrollTop > 1 && isReader) leave();
      else if (scrollTop > top && (isAtEnd() || scrollTop >= end - AT_END_PX)) setFollowing(true);
    }

    /** Leaves room under the question for its answer, with a mark that the view can scroll to. */
    function makeRoom() {
      if (question === "on its way") question = [...viewport.querySelectorAll("[data-role=user]")].at(-1);
      if (!question?.isConnected) question = undefined;
      roomEnd = question ? Math.floor(getContentOffset(question, viewport)) : 0;
      if (!question) return mark.remove();
      mark.style.top = `${roomEnd + viewport.clientHeight - 1}px`;
      if (mark.isConnected) return;
      if (getComputedStyle(viewport).position === "static") viewport.style.position = "relative";
      viewport.append(mark);
    }

    function isSelecting(asked?: boolean) {
      const selection = getSelectionFor(viewport);
      const is = selection?.rangeCount && !selection.getRangeAt(0).collapsed && viewport.contains(selection.anchorNode);
      if (is && asked) selection.removeAllRanges();
      return is && !asked;
    }

    /** Puts the view at the end, or back on what the reader was looking at. */
    function place(asked?: boolean) {
      // Opening a fold or selecting text is reading, so the view stays, and follows on only if it is still at the end.
      if (following && (hand === "on a fold" || isSelecting(asked))) {
        if (!isAtEnd()) setFollowing(false);
      } else if (following) viewport.scrollTop = endNow();
      const drift = following ? 0 : getAnchorShift(anchor, viewport);
      // Where the content has shrunk, the browser has moved the view already.
      if (Math.abs(drift) >= 1) viewport.scrollTop = (endNow() < top ? top : viewport.scrollTop) + drift;
      anchor = following ? [] : findAnchor(viewport);
      [top, end] = [viewport.scrollTop, endNow()];
    }

    function onResize() {
      // The usual case: `update` has followed already, and the answer has outgrown its room.
      if (following && endNow() === end && viewport.scrollTop === top && end > roomEnd) return;
      // First, since the room that is made next would hide that the view has grown or the content has shrunk.
      noticeMove();
      if (question) makeRoom();
      // The chat was cleared.
      if (!following && !viewport.querySelector("[data-role]")) setFollowing(true);
      place();
    }

    /** A wheel or a finger. These come before the position has moved, so that following in the same frame cannot undo it. */
    function onPush(up: number, sideways: number, target: EventTarget | null) {
      if (up < 0 && isAtEnd()) setFollowing(true);
      // A box that scrolls takes it for itself.
      const box = (target as Element).closest("[tabindex]");
      if (up > Math.abs(sideways) && (box === viewport || !box || box.scrollHeight <= box.clientHeight)) leave();
    }

    function onClick({ target }: Event) {
      if (!(target as Element).closest("details:not([open]) > summary, [aria-expanded=false]")) return;
      hand = "on a fold";
      setTimeout(() => (hand = "off"), 200);
    }

    viewport.style.overflowAnchor = "none";
    const sizes = new ResizeObserver(onResize);
    const observe = () => {
      sizes.disconnect();
      for (const element of [viewport, ...viewport.children]) sizes.observe(element);
    };
    const children = new MutationObserver(observe);
    children.observe(viewport, { childList: true });
    observe();

    const on = <Type extends keyof HTMLElementEventMap>(
      type: Type,
      listener: (event: HTMLElementEventMap[Type]) => unknown,
    ) => viewport.addEventListener(type, listener, { passive: true, signal: controller.signal });
    // Our own move needs no look at the layout.
    on("scroll", () => {
      if (viewport.scrollTop === top) return;
      noticeMove();
      place();
    });
    on("wheel", ({ deltaX, deltaY, target }) => onPush(-deltaY, deltaX, target));
    on(
      "keydown",
      ({ key, target }) =>
        /^(ArrowUp|PageUp|Home)$/.test(key) && !(target as Element).matches("textarea, input") && leave(),
    );
    on("touchstart", ({ touches }) => (touch = touches[0]!));
    on("touchmove", ({ touches, target }) =>
      onPush(touches[0]!.clientY - touch.clientY - AT_END_PX, touches[0]!.clientX - touch.clientX, target),
    );
    on("pointerdown", ({ target }) => target === viewport && (hand = "on the scrollbar"));
    on("pointerup", () => (hand = "off"));
    on("click", onClick);

    return {
      hold() {
        // A view that follows has no anchor. Its distance from the end keeps a move whose event is still to come.
        const added = endNow() - end;
        if (following && added > 0) {
          viewport.scrollTop += added;
          top += added;
        }
        onResize();
      },
      settle(asked?: boolean) {
        if (following && !asked) noticeMove();
        if (question && (question === "on its way" ? !asked : !question.isConnected)) makeRoom();
        if (following) place(asked);
      },
      detach() {
        mark.remove();
        controller.abort();
        sizes.disconnect();
        children.disconnect();
      },
    };
  }

  const scroller: Scroller = {
    pinsQuestion: false,
    isFollowing: () => following,
    subscribe: listeners.subscribe,
    update: () => watched?.settle(),
    keepPosition: () => watched?.hold(),
    pinNextQuestion: () => void (scroller.pinsQuestion && (question = "on its way")),
    follow() {
      setFollowing(true);
      watched?.settle(true);
    },
    attach(viewport) {
      watched?.detach();
      const view = viewport?.ownerDocument.defaultView;
      // jsdom has no layout to follow.
      watched =
        view && typeof ResizeObserver !== "undefined"
          ? watch(viewport, view === window ? globalThis : view)
          : undefined;
    },
  };
  return scroller;
}

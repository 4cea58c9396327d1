import { createListeners } from "../../state/listeners.ts";

/** The only writer of a viewport's scroll position. It either follows the end, or leaves the reader be. */
export type Scroller = {
  isFollowing: () => boolean;
  subscribe: (listener: () => void) => () => void;
  /** Goes to the end, and stays there. */
  follow: () => void;
  /** The content has changed. */
  update: () => void;
  /** A ref callback for the viewport. */
  attach: (viewport: HTMLElement | null) => void;
};

const AT_END_PX = 4;
const FIRST_ROW = "[data-role]";

export function createScroller(): Scroller {
  const listeners = createListeners();
  let following = true;
  let pin: ((asked?: boolean) => void) | undefined;
  let update: (() => void) | undefined;
  let detach: (() => void) | undefined;

  function setFollowing(value: boolean) {
    if (following === value) return;
    following = value;
    listeners.emit();
  }

  function watch(viewport: HTMLElement) {
    let top = viewport.scrollTop;
    let touchY = 0;
    let firstRow: Element | null = null;
    let firstRowAt = 0;
    const placeOf = (row: Element) =>
      row.getBoundingClientRect().top - viewport.getBoundingClientRect().top + viewport.scrollTop;
    const gap = () => viewport.scrollHeight - viewport.clientHeight - viewport.scrollTop;
    const leave = () => top > 0 && setFollowing(false);

    function onScroll() {
      const { scrollTop } = viewport;
      // Content that shrinks moves the position up too, but leaves it at the very end.
      if (scrollTop < top && gap() > 1) leave();
      else if (scrollTop > top && gap() < AT_END_PX && !following) setFollowing(true);
      top = scrollTop;
    }

    // While following, the browser's own anchoring would look like the reader moving up.
    const anchor = () => void (viewport.style.overflowAnchor = following ? "none" : "");
    anchor();

    pin = (asked) => {
      const selection = document.getSelection();
      const selecting =
        selection?.rangeCount && !selection.getRangeAt(0).collapsed && viewport.contains(selection.anchorNode);
      if (selecting && asked) selection.removeAllRanges();
      if (selecting && !asked) setFollowing(following && gap() < AT_END_PX);
      else if (following) viewport.scrollTop = viewport.scrollHeight;
      top = viewport.scrollTop;
    };

    function onWheel({ deltaX, deltaY, target }: WheelEvent) {
      if (deltaY > 0 && gap() < AT_END_PX) setFollowing(true);
      // A box that scrolls takes the wheel for itself.
      const box = (target as Element).closest("[tabindex]");
      if (-deltaY > Math.abs(deltaX) && (box === viewport || !box || box.scrollHeight <= box.clientHeight)) leave();
    }

    function onResize() {
      const row = viewport.querySelector(FIRST_ROW);
      // Older messages were put in front. Browsers do not anchor at the very top, where that happens.
      if (row !== firstRow && firstRow?.isConnected && !following)
        viewport.scrollTop = top + placeOf(firstRow) - firstRowAt;
      // The reader may have moved since the last scroll event.
      else if (following) onScroll();
      if (row && row !== firstRow) firstRowAt = placeOf(row);
      // The chat was cleared.
      if (firstRow && !row) setFollowing(true);
      firstRow = row;

      pin!();
    }

    update = () => following && onResize();
    const sizes = new ResizeObserver(onResize);
    const observe = () => {
      sizes.disconnect();
      for (const element of [viewport, ...viewport.children]) sizes.observe(element);
    };
    const children = new MutationObserver(observe);
    children.observe(viewport, { childList: true });
    observe();

    const controller = new AbortController();
    const options = { passive: true, signal: controller.signal };
    viewport.addEventListener("scroll", onScroll, options);
    // Before the position has moved, so that a pin in the same frame cannot undo it.
    viewport.addEventListener("wheel", onWheel, options);
    viewport.addEventListener(
      "keydown",
      ({ key, target }) => /^(ArrowUp|PageUp|Home)$/.test(key) && !(target instanceof HTMLTextAreaElement) && leave(),
      options,
    );
    viewport.addEventListener("touchstart", ({ touches }) => (touchY = touches[0]!.clientY), options);
    viewport.addEventListener("touchmove", ({ touches }) => touches[0]!.clientY > touchY + 8 && leave(), options);
    // Opening a fold is reading, not a reason to jump past it.
    viewport.addEventListener(
      "click",
      ({ target }) => (target as Element).closest('[aria-expanded="false"],details:not([open])') && leave(),
      options,
    );
    const leaveAnchor = listeners.subscribe(anchor);
    return () => {
      leaveAnchor();
      controller.abort();
      sizes.disconnect();
      children.disconnect();
      pin = update = undefined;
    };
  }

  return {
    isFollowing: () => following,
    subscribe: listeners.subscribe,
    update: () => update?.(),
    follow() {
      setFollowing(true);
      pin?.(true);
    },
    attach(viewport) {
      detach?.();
      // jsdom has no layout to follow.
      detach = viewport && typeof ResizeObserver !== "undefined" ? watch(viewport) : undefined;
    },
  };
}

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
  let pin: (() => void) | undefined;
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
    const leave = () => top > 0 && setFollowing(false);

    function onScroll() {
      const { scrollTop, scrollHeight, clientHeight } = viewport;
      const gap = scrollHeight - clientHeight - scrollTop;
      // Content that shrinks moves the position up too, but leaves it at the very end.
      if (scrollTop < top && gap > 1) leave();
      else if (scrollTop > top && gap < AT_END_PX && !following) setFollowing(true);
      top = scrollTop;
    }

    // While following, the browser's own anchoring would look like the reader moving up.
    const anchor = () => void (viewport.style.overflowAnchor = following ? "none" : "");
    anchor();

    pin = () => {
      const selection = document.getSelection();
      const selecting =
        selection?.rangeCount && !selection.getRangeAt(0).collapsed && viewport.contains(selection.anchorNode);
      if (following && !selecting) viewport.scrollTop = viewport.scrollHeight;
      top = viewport.scrollTop;
    };

    function onResize() {
      const row = viewport.querySelector(FIRST_ROW);
      // Older messages were put in front. Browsers do not anchor at the very top, where that happens.
      if (row !== firstRow && firstRow?.isConnected && !following)
        viewport.scrollTop = top + placeOf(firstRow) - firstRowAt;
      // The reader may have moved since the last scroll event.
      else if (following) onScroll();
      if (row && row !== firstRow) firstRowAt = placeOf(row);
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
    viewport.addEventListener("wheel", ({ deltaX, deltaY }) => -deltaY > Math.abs(deltaX) && leave(), options);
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
      pin?.();
    },
    attach(viewport) {
      detach?.();
      // jsdom has no layout to follow.
      detach = viewport && typeof ResizeObserver !== "undefined" ? watch(viewport) : undefined;
    },
  };
}

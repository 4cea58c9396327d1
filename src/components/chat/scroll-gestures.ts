// Listens for the user's input on a viewport. Wheel, touch and key events arrive before the scroll position changes, so
// reacting to them stops the viewport from following the answer before it can undo the user's move in the same frame.

type GestureHandlers = {
  /** The user is about to scroll up. */
  onScrollUp: () => void;
  /** The user is about to scroll down, or is trying to at the end. */
  onScrollDown: () => void;
};

/** What the user is doing with the pointer. "expanding" lasts for a moment after a click opens a collapsed section. */
export type PointerActivity = "none" | "dragging-scrollbar" | "expanding";

const SCROLL_UP_KEYS = ["ArrowUp", "PageUp", "Home"];
const COLLAPSED_TRIGGER = "details:not([open]) > summary, [aria-expanded=false]";
const EXPANDING_MS = 200;
// A finger that has moved less than this is still a tap.
const TOUCH_SLOP_PX = 4;

/** Whether a box inside the viewport, such as a long tool result, will take a gesture. Such boxes have a `tabindex`. */
function isInNestedScroller(target: Element, viewport: HTMLElement): boolean {
  const box = target.closest("[tabindex]");
  return box !== null && box !== viewport && box.scrollHeight > box.clientHeight;
}

/** Reports scroll gestures until `signal` is aborted. Returns a function that gives the current pointer activity. */
export function watchScrollGestures(
  viewport: HTMLElement,
  { onScrollUp, onScrollDown }: GestureHandlers,
  signal: AbortSignal,
): () => PointerActivity {
  let activity: PointerActivity = "none";
  let touchStart: Touch | undefined;

  function listen<Type extends keyof HTMLElementEventMap>(
    type: Type,
    listener: (event: HTMLElementEventMap[Type], target: Element) => void,
  ): void {
    viewport.addEventListener(type, (event) => listener(event, event.target as Element), { passive: true, signal });
  }

  function handleGesture(distanceUp: number, distanceSideways: number, target: Element): void {
    if (distanceUp < 0) onScrollDown();
    else if (distanceUp > Math.abs(distanceSideways) && !isInNestedScroller(target, viewport)) onScrollUp();
  }

  function endActivity(): void {
    activity = "none";
  }

  listen("wheel", ({ deltaX, deltaY }, target) => handleGesture(-deltaY, deltaX, target));
  listen("keydown", ({ key }, target) => {
    if (SCROLL_UP_KEYS.includes(key) && !target.matches("textarea, input")) onScrollUp();
  });
  listen("touchstart", ({ touches }) => {
    touchStart = touches[0];
  });
  listen("touchmove", ({ touches }, target) => {
    const touch = touches[0];
    if (!touch || !touchStart) return;
    // Dragging a finger down scrolls up.
    handleGesture(touch.clientY - touchStart.clientY - TOUCH_SLOP_PX, touch.clientX - touchStart.clientX, target);
  });
  listen("pointerdown", (_event, target) => {
    // A press on the scrollbar has the viewport itself as its target.
    if (target === viewport) activity = "dragging-scrollbar";
  });
  listen("pointerup", endActivity);
  listen("click", (_event, target) => {
    if (!target.closest(COLLAPSED_TRIGGER)) return;
    activity = "expanding";
    setTimeout(endActivity, EXPANDING_MS);
  });

  return () => activity;
}

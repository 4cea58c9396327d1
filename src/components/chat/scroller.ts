import { createListeners } from "../../utils/listeners.ts";
import { ViewportController, type ScrollState } from "./viewport-controller.ts";

/**
 * Controls the scroll position of one chat. While it is "following", the viewport stays at the end as the answer grows.
 * After the user scrolls up, it keeps the text that they are reading in place instead.
 */
export type Scroller = {
  /** Whether a sent question moves to the top of the viewport. */
  pinsQuestion: boolean;
  isFollowing: () => boolean;
  /** Calls the listener when `isFollowing` changes. */
  subscribe: (listener: () => void) => () => void;
  /** Scrolls to the end, and starts following. */
  follow: () => void;
  /** Call this when a question is sent. With `pinsQuestion`, it moves to the top once it has rendered. */
  pinNextQuestion: () => void;
  /** Call this after the messages have changed. */
  update: () => void;
  /** Call this after adding rows at the top. The visible text stays in place, even if the user has only just scrolled. */
  keepPosition: () => void;
  /** The ref callback for the viewport element. */
  attach: (viewport: HTMLElement | null) => void;
};

/** Creates a scroller. It holds the state that outlasts a viewport element, and a `ViewportController` does the DOM work. */
export function createScroller(): Scroller {
  const listeners = createListeners();
  let controller: ViewportController | undefined;

  const state: ScrollState = {
    isFollowing: true,
    pinnedQuestion: undefined,
    setFollowing(isFollowing) {
      if (state.isFollowing === isFollowing) return;
      state.isFollowing = isFollowing;
      listeners.emit();
    },
  };

  const scroller: Scroller = {
    pinsQuestion: false,
    isFollowing: () => state.isFollowing,
    subscribe: listeners.subscribe,
    update: () => controller?.update(),
    keepPosition: () => controller?.keepPosition(),
    pinNextQuestion() {
      if (scroller.pinsQuestion) state.pinnedQuestion = "pending";
    },
    follow() {
      state.setFollowing(true);
      controller?.scrollToEnd();
    },
    attach(viewport) {
      controller?.destroy();
      controller = undefined;
      const view = viewport?.ownerDocument.defaultView;
      // jsdom has no ResizeObserver, and no layout to follow.
      if (!view || typeof ResizeObserver === "undefined") return;
      // An iframe needs observers from its own window. Tests stub them on `globalThis`, which in jsdom is not `window`.
      controller = new ViewportController(viewport, view === window ? globalThis : view, state);
    },
  };
  return scroller;
}

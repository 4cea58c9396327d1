// The user can cancel a navigation after `beforeunload`, so the page counts as leaving only for this long.
const LEAVING_WINDOW_MS = 30_000;

/**
 * Calls `onLeave` when the user leaves the page, until `signal` aborts. Returns a function that says whether the page
 * is about to be left: Firefox and WebKit fail a page's requests at that point, while its scripts still run.
 */
export function watchPageLeave(signal: AbortSignal, onLeave: () => void): () => boolean {
  let beforeUnloadTime = -Infinity;
  listenUntilAborted("beforeunload", signal, () => {
    beforeUnloadTime = Date.now();
  });
  listenUntilAborted("pagehide", signal, onLeave);
  return () => Date.now() - beforeUnloadTime < LEAVING_WINDOW_MS;
}

/** Listens in the capture phase, so that the listener runs before a storage closes its connection on the same event. */
function listenUntilAborted(type: string, signal: AbortSignal, listener: () => void): void {
  globalThis.addEventListener?.(type, listener, true);
  signal.addEventListener("abort", () => globalThis.removeEventListener?.(type, listener, true));
}

// How long after `beforeunload` the page is still taken to be on its way out. The user may have chosen to stay.
const LEAVING_MS = 30_000;

/**
 * Calls `onLeave` when the page is left, until `signal` aborts. Returns a function that says whether that is about to
 * happen: Firefox and WebKit fail the page's requests while it still runs.
 */
export function watchLeaving(signal: AbortSignal, onLeave: () => void): () => boolean {
  let leavingAt = -Infinity;
  // Capturing, so that it comes before the storage closes its connection.
  const listeners = { beforeunload: () => (leavingAt = Date.now()), pagehide: onLeave };
  for (const [type, listener] of Object.entries(listeners)) {
    const notify = () => void listener();
    globalThis.addEventListener?.(type, notify, true);
    signal.addEventListener("abort", () => globalThis.removeEventListener?.(type, notify, true));
  }
  return () => Date.now() - leavingAt < LEAVING_MS;
}

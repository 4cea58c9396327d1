// Helpers for cancelling asynchronous work.

/** Creates a controller that also aborts, with the same reason, when `parent` does. */
export function createChildController(parent: AbortSignal): AbortController {
  const child = new AbortController();
  if (parent.aborted) child.abort(parent.reason);
  else parent.addEventListener("abort", () => child.abort(parent.reason), { once: true });
  return child;
}

/**
 * Returns a function that waits for a promise, but resolves to `undefined` as soon as `signal` aborts. This is needed
 * because an app's model may ignore its signal. Wait for only one promise at a time.
 * `Promise.race` against one long-lived promise would do the same, but would leak a callback for each delta.
 */
export function createAbortRace(signal: AbortSignal): <T>(promise: Promise<T>) => Promise<T | undefined> {
  let resolveCurrent: ((value: undefined) => void) | undefined;
  signal.addEventListener("abort", () => resolveCurrent?.(undefined), { once: true });
  return (promise) =>
    new Promise((resolve, reject) => {
      resolveCurrent = resolve;
      if (signal.aborted) resolve(undefined);
      promise.then(resolve, reject);
    });
}

/** Tells an iterator to clean up, and ignores its errors. It does not wait, since a stuck generator never responds. */
export function closeIterator(iterator: AsyncIterator<unknown> | undefined): void {
  // The async function turns a synchronous throw into a rejection.
  const close = async () => iterator?.return?.();
  close().catch(() => {});
}

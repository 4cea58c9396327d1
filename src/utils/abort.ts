/** A controller that also aborts with `parent`. */
export function createChildController(parent: AbortSignal): AbortController {
  const child = new AbortController();
  if (parent.aborted) child.abort(parent.reason);
  else parent.addEventListener("abort", () => child.abort(parent.reason), { once: true });
  return child;
}

/**
 * Returns a function that waits for one promise at a time, and gives `undefined` once `signal` aborts: an app's model
 * may ignore its signal. `Promise.race` against one long-lived promise would leak a callback per delta.
 */
export function createAbortRace(signal: AbortSignal): <T>(promise: Promise<T>) => Promise<T | undefined> {
  let giveUp: ((value: undefined) => void) | undefined;
  signal.addEventListener("abort", () => giveUp?.(undefined), { once: true });
  return (promise) =>
    new Promise((resolve, reject) => {
      giveUp = resolve;
      if (signal.aborted) resolve(undefined);
      promise.then(resolve, reject);
    });
}

/** Lets an iterator clean up. Not awaited: a generator that is stuck never answers. */
export function closeIterator(iterator: AsyncIterator<unknown> | undefined): void {
  (async () => iterator?.return?.())().catch(() => {});
}

// Time limits for work that this package does not control, such as an app's hooks and stores.

/** What `raceTimeout` resolves to when time runs out. */
export const TIMED_OUT: unique symbol = Symbol("timed out");

// After an abort, a fast hook still gets this long to return its result.
const ABORT_GRACE_MS = 500;

/**
 * Waits for `work`, but resolves to `TIMED_OUT` after `ms`, or shortly after `signal` aborts.
 * The work itself is not cancelled.
 */
export function raceTimeout<Result>(
  work: Promise<Result>,
  ms: number,
  signal?: AbortSignal,
): Promise<Result | typeof TIMED_OUT> {
  const timers: ReturnType<typeof setTimeout>[] = [];
  let startGracePeriod: () => void;

  const race = new Promise<Result | typeof TIMED_OUT>((resolve, reject) => {
    timers.push(setTimeout(resolve, ms, TIMED_OUT));
    startGracePeriod = () => {
      timers.push(setTimeout(resolve, ABORT_GRACE_MS, TIMED_OUT));
    };
    if (signal?.aborted) startGracePeriod();
    signal?.addEventListener("abort", startGracePeriod);
    work.then(resolve, reject);
  });

  return race.finally(() => {
    for (const timer of timers) clearTimeout(timer);
    signal?.removeEventListener("abort", startGracePeriod);
  });
}

/** Calls the app's code, and rejects if it takes longer than `ms`. The error message starts with `name`. */
export async function withDeadline<Result>(
  ms: number,
  name: string,
  call: () => Result | Promise<Result>,
): Promise<Result> {
  const returned = call();
  // A synchronous result needs no timer.
  if (!isThenable(returned)) return returned;
  const result = await raceTimeout(Promise.resolve(returned), ms);
  if (result === TIMED_OUT) throw new Error(`${name} did not answer within ${ms} ms.`);
  return result;
}

function isThenable(value: unknown): boolean {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

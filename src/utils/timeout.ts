export const TIMED_OUT: unique symbol = Symbol("timed out");

// After a stop, a quick hook can still have its say.
const AFTER_STOP_MS = 500;

/** Waits for `work`, but for no longer than `ms`, and only briefly once `signal` aborts. The work itself goes on. */
export function raceTimeout<Result>(
  work: Promise<Result>,
  ms: number,
  signal?: AbortSignal,
): Promise<Result | typeof TIMED_OUT> {
  const timers: ReturnType<typeof setTimeout>[] = [];
  let onAbort: () => void;
  return new Promise<Result | typeof TIMED_OUT>((resolve, reject) => {
    const giveUpIn = (wait: number) => void timers.push(setTimeout(resolve, wait, TIMED_OUT));
    onAbort = () => giveUpIn(AFTER_STOP_MS);
    giveUpIn(ms);
    if (signal?.aborted) onAbort();
    signal?.addEventListener("abort", onAbort);
    work.then(resolve, reject);
  }).finally(() => {
    timers.forEach((timer) => clearTimeout(timer));
    signal?.removeEventListener("abort", onAbort);
  });
}

/** Calls the app's code, and fails with an error that names it if that takes longer than `ms`. */
export async function withDeadline<Result>(
  ms: number,
  what: string,
  call: () => Result | Promise<Result>,
): Promise<Result> {
  const given = call();
  if (typeof (given as Promise<Result> | undefined)?.then !== "function") return given;
  const result = await raceTimeout(Promise.resolve(given), ms);
  if (result === TIMED_OUT) throw new Error(`${what} did not answer within ${ms} ms.`);
  return result;
}

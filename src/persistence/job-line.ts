import { getBackoffMs } from "../utils/backoff.ts";

/** A piece of work on a storage. It is told how many tries in a row have failed. */
export type Job = (failures: number) => Promise<void>;

/** Does one job at a time, for as long as there is a next one, and backs off after a failure. */
export type JobLine = {
  /** There may be work. With `hurry`, a wait after a failure ends now. */
  poke(hurry?: boolean): void;
  /** Resolves when there is no more work, a try has failed, or `limitMs` has passed. */
  settled(limitMs: number): Promise<void>;
};

const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 20_000;

/** A timer that does not keep a process alive. */
export function idleTimer(work: () => void, ms: number): ReturnType<typeof setTimeout> {
  const timer = setTimeout(work, ms);
  (timer as { unref?(): void }).unref?.();
  return timer;
}

export function createJobLine(nextJob: () => Job | undefined): JobLine {
  let state: "idle" | "working" | "backing off" = "idle";
  let failures = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const waiting: (() => void)[] = [];

  async function work() {
    state = "working";
    clearTimeout(timer);
    try {
      for (let job; (job = nextJob()); failures = 0) await job(failures);
      state = "idle";
    } catch {
      state = "backing off";
      timer = idleTimer(() => void work(), getBackoffMs(failures++, FIRST_RETRY_MS, LONGEST_RETRY_MS));
    }
    for (const resolve of waiting.splice(0)) resolve();
  }

  return {
    poke(hurry) {
      if (state === "idle" || (hurry && state === "backing off")) void work();
    },
    async settled(limitMs) {
      const end = () => new Promise<void>((resolve) => waiting.push(resolve));
      if (state === "working") await within(limitMs, end).catch(() => {});
    },
  };
}

/** Waits for a call to a storage, but no longer than `ms`. */
export function within<Result>(ms: number, call: () => Promise<Result>): Promise<Result> {
  let timer: ReturnType<typeof setTimeout>;
  return new Promise<Result>((resolve, reject) => {
    timer = setTimeout(() => reject(new Error("The storage does not answer.")), ms);
    Promise.resolve(call()).then(resolve, reject);
  }).finally(() => clearTimeout(timer));
}

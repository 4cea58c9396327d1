import { getBackoffMs } from "../utils/backoff.ts";
import { raceTimeout } from "../utils/timeout.ts";

/** A call to a storage. `failures` counts the jobs that have just failed in a row. */
export type Job = (failures: number) => Promise<void>;

const FIRST_RETRY_MS = 500;
/** A short outage should end soon for the user, and a long one should not cost a request every few seconds. */
const LONGEST_EARLY_RETRY_MS = 7000;
const LONGEST_RETRY_MS = 20_000;
const EARLY_RETRIES = 8;
const LONGEST_RETRY_AFTER_MS = 3_600_000;

/** Starts a timer that does not keep a Node process alive. */
export function setBackgroundTimeout(callback: () => void, ms: number): ReturnType<typeof setTimeout> {
  const timer = setTimeout(callback, ms);
  (timer as { unref?(): void }).unref?.();
  return timer;
}

/** Runs one job at a time, for as long as `getNextJob` gives one, and backs off after a failure. */
export class RetryQueue {
  readonly #getNextJob: () => Job | undefined;
  #state: "idle" | "working" | "backing off" | "told to wait" = "idle";
  #failures = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #work: Promise<void> = Promise.resolve();

  constructor(getNextJob: () => Job | undefined) {
    this.#getNextJob = getNextJob;
  }

  /** Whether the last job failed. */
  get isFailing(): boolean {
    return this.#failures > 0;
  }

  /** Says that there may be a job. */
  schedule(): void {
    if (this.#state === "idle") this.#start();
  }

  /** Like `schedule`, and also ends a backoff. It does not end a wait that the server asked for with Retry-After. */
  scheduleNow(): void {
    if (this.#state === "idle" || this.#state === "backing off") this.#start();
  }

  /** Resolves when there are no more jobs, a job has failed, or `timeoutMs` has passed. Never rejects. */
  async whenSettled(timeoutMs: number): Promise<void> {
    if (this.#state === "working") await raceTimeout(this.#work, timeoutMs);
  }

  #start(): void {
    clearTimeout(this.#timer);
    this.#state = "working";
    // The first job waits for a microtask, so that it sees all the changes of the current task.
    this.#work = Promise.resolve().then(() => this.#runJobs());
  }

  async #runJobs(): Promise<void> {
    try {
      for (let job = this.#getNextJob(); job; job = this.#getNextJob()) {
        await job(this.#failures);
        this.#failures = 0;
      }
      this.#failures = 0;
      this.#state = "idle";
    } catch (thrown) {
      const { retryAfterMs = 0 }: { retryAfterMs?: number } = Object(thrown);
      const longestMs = this.#failures < EARLY_RETRIES ? LONGEST_EARLY_RETRY_MS : LONGEST_RETRY_MS;
      const backoffMs = getBackoffMs(this.#failures, FIRST_RETRY_MS, longestMs);
      this.#failures++;
      this.#state = retryAfterMs > 0 ? "told to wait" : "backing off";
      const delayMs = Math.max(backoffMs, Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS));
      this.#timer = setBackgroundTimeout(() => this.#start(), delayMs);
    }
  }
}

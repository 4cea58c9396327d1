import { getBackoffMs } from "../utils/backoff.ts";
import { sleep } from "../utils/sleep.ts";
import { validateNumbers } from "../utils/validate-numbers.ts";
import { toModelError } from "../model/failures.ts";
import { setModelName, type Model } from "../model/model.ts";
import { attempt } from "./attempt.ts";

type RetryOptions = {
  /** Tries after the first one. Default 2. */
  retries?: number | undefined;
  /** The first wait, which doubles each time. Default 500. */
  baseDelayMs?: number | undefined;
  /** The longest wait. If the provider asks for more, its error goes to the browser at once. Default 30,000. */
  maxDelayMs?: number | undefined;
};

/** Tries again after a retryable failure, as long as nothing of the answer has gone out. */
export function withRetry<T>(model: Model<T>, options: RetryOptions = {}): Model<T> {
  const { retries = 2, baseDelayMs = 500, maxDelayMs = 30_000 } = options;
  validateNumbers("withRetry", { retries, baseDelayMs, maxDelayMs });
  return setModelName(model.name, async (input, signal, context) => {
    for (let failures = 0; ; failures++) {
      try {
        return await attempt(model, [input, signal, context]);
      } catch (thrown) {
        const error = toModelError(thrown);
        const wait = error.retryAfterMs ?? getBackoffMs(failures, baseDelayMs, maxDelayMs);
        if (!error.retryable || failures >= retries || wait > maxDelayMs) throw error;
        await sleep(wait, signal);
        if (signal.aborted) throw error;
      }
    }
  });
}

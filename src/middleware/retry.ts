import { toModelError } from "../model/failures.ts";
import { setModelName, type Model } from "../model/model.ts";
import { getBackoffMs } from "../utils/backoff.ts";
import { sleep } from "../utils/sleep.ts";
import { validateNumbers } from "../utils/validate-numbers.ts";
import { attemptModelCall } from "./attempt.ts";

/** The options of `withRetry`. */
export type RetryOptions = {
  /** How many times to retry after the first attempt. Default 2. */
  retries?: number | undefined;
  /** The delay before the first retry, which doubles for each further one. Default 500. */
  baseDelayMs?: number | undefined;
  /** The longest delay. If the provider asks for a longer one, its error goes to the browser at once. Default 30,000. */
  maxDelayMs?: number | undefined;
};

/** Retries a model call after a retryable failure, as long as none of the answer has been sent. */
export function withRetry<T>(model: Model<T>, options: RetryOptions = {}): Model<T> {
  const { retries = 2, baseDelayMs = 500, maxDelayMs = 30_000 } = options;
  validateNumbers("withRetry", { retries, baseDelayMs, maxDelayMs });

  return setModelName(model.name, async (input, signal, context) => {
    for (let retryCount = 0; ; retryCount++) {
      try {
        return await attemptModelCall(model, [input, signal, context]);
      } catch (thrown) {
        const error = toModelError(thrown);
        const delayMs = error.retryAfterMs ?? getBackoffMs(retryCount, baseDelayMs, maxDelayMs);
        if (!error.retryable || retryCount >= retries || delayMs > maxDelayMs) throw error;
        await sleep(delayMs, signal);
        if (signal.aborted) throw error;
      }
    }
  });
}

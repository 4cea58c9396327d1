import type { Outcome } from "../message/types.ts";
import { runInBackground } from "../model/call-hooks.ts";
import { toModelError } from "../model/failures.ts";
import { openModel, type Model } from "../model/model.ts";
import { toEvents, type Batch } from "../protocol/batches.ts";
import { AIStreamError } from "../protocol/error.ts";
import type { AIEvent, CompletionUsage, MaybePromise } from "../protocol/events.ts";
import { raceTimeout } from "../utils/timeout.ts";

/** How a model call ended, with the last usage that it reported. */
export type ModelCallResult = { outcome: Outcome; usage: CompletionUsage | null; error?: AIStreamError };

type ModelCallObserver = {
  /** Called for each event except `done` and `error`. */
  onEvent(event: AIEvent): void;
  /**
   * Called exactly once, however the call ends. The final event waits for it for up to two seconds. If it throws, the
   * error is reported to the app and the answer is unaffected.
   */
  onEnd(result: ModelCallResult): MaybePromise<void>;
};

const ON_END_TIMEOUT_MS = 2000;

/** Calls a model and forwards its events unchanged, while notifying `observer`. Logging, caching and budgets use it. */
export async function observeModelCall<T>(
  model: Model<T>,
  args: Parameters<Model<T>>,
  observer: ModelCallObserver,
): Promise<AsyncIterable<AIEvent>> {
  const [, signal, context] = args;
  let usage: CompletionUsage | null = null;
  let hasEnded = false;

  /** Only the first call has an effect. */
  async function notifyEnd(outcome: Outcome, error?: AIStreamError): Promise<void> {
    if (hasEnded) return;
    hasEnded = true;
    const notified = runInBackground(context, () => observer.onEnd({ outcome, usage, error }));
    await raceTimeout(notified, ON_END_TIMEOUT_MS);
  }

  async function notifyAndRethrow(thrown: unknown): Promise<never> {
    await notifyEnd("error", toModelError(thrown));
    throw thrown;
  }

  function handleAbort(): void {
    // Middleware such as `withTimeout` aborts with an error as the reason. Any other abort is a stop.
    if (signal.reason instanceof AIStreamError) void notifyEnd("error", signal.reason);
    else void notifyEnd("stopped");
  }

  async function* forward(batches: AsyncIterable<Batch>): AsyncGenerator<Batch> {
    try {
      for await (const batch of batches) {
        for (const event of batch) {
          if (event.type === "usage") {
            usage = event.usage ?? usage;
          } else if (event.type === "done") {
            usage = event.usage ?? usage;
            await notifyEnd("done");
          } else if (event.type === "error") {
            await notifyEnd("error", toModelError(event.error));
          } else {
            observer.onEvent(event);
          }
        }
        yield batch;
      }
      await notifyEnd("done");
    } catch (thrown) {
      await notifyAndRethrow(thrown);
    } finally {
      // If nothing above has ended the call, the consumer stopped reading.
      await notifyEnd("stopped");
    }
  }

  // An abort is handled at once, because a model that ignores its signal would never reach the `finally` above.
  signal.addEventListener("abort", handleAbort, { once: true });
  const batches = await openModel(model, ...args).catch(notifyAndRethrow);
  return toEvents(forward(batches));
}

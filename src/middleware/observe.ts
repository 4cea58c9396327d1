import type { Outcome } from "../message/types.ts";
import { toEvents, type Batch } from "../protocol/batches.ts";
import { AIStreamError } from "../protocol/error.ts";
import type { AIEvent, CompletionUsage, MaybePromise } from "../protocol/events.ts";
import { runInBackground } from "../model/call-hooks.ts";
import { raceTimeout } from "../utils/timeout.ts";
import { toModelError } from "../model/failures.ts";
import { openModel, type Model } from "../model/model.ts";

export type Ending = { outcome: Outcome; usage: CompletionUsage | null; error?: AIStreamError };

type Observer = {
  onEvent(event: AIEvent): void;
  /** Called once, however the call ends, and awaited for a while before `done` goes out. Its failure is only reported. */
  onEnd(ending: Ending): MaybePromise<void>;
};

const END_WAIT_MS = 2000;

/** Calls a model, and passes its events on unchanged while `observer` looks at them. */
export async function observe<T>(
  model: Model<T>,
  call: Parameters<Model<T>>,
  observer: Observer,
): Promise<AsyncIterable<AIEvent>> {
  const [, signal, context] = call;
  let usage: CompletionUsage | null = null;
  let over = false;

  async function end(outcome: Outcome, error?: AIStreamError) {
    if (over) return;
    over = true;
    await raceTimeout(
      runInBackground(context, () => observer.onEnd({ outcome, usage, error })),
      END_WAIT_MS,
    );
  }

  async function fail(thrown: unknown): Promise<never> {
    await end("error", toModelError(thrown));
    throw thrown;
  }

  async function* watch(batches: AsyncIterable<Batch>): AsyncGenerator<Batch> {
    try {
      for await (const batch of batches) {
        for (const event of batch) {
          if (event.type === "usage" || event.type === "done") usage = event.usage ?? usage;
          if (event.type === "done") await end("done");
          else if (event.type === "error") await end("error", toModelError(event.error));
          else if (event.type !== "usage") observer.onEvent(event);
        }
        yield batch;
      }
      await end("done");
    } catch (thrown) {
      await fail(thrown);
    } finally {
      await end("stopped");
    }
  }

  // At the abort itself, because a model that ignores its signal would never reach the `finally`.
  signal.addEventListener(
    "abort",
    () => void (signal.reason instanceof AIStreamError ? end("error", signal.reason) : end("stopped")),
    { once: true },
  );
  return toEvents(watch(await openModel(model, ...call).catch(fail)));
}

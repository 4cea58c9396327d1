import { toEvents, type Batch } from "../protocol/batches.ts";
import type { AIEvent } from "../protocol/events.ts";
import { createChildController, closeIterator } from "../utils/abort.ts";
import { toModelError } from "../model/failures.ts";
import { isContent, openModel, type Model } from "../model/model.ts";

/**
 * Calls a model and holds its events back until the first content, so that a call which fails before then has shown
 * nothing and can be replaced. Such a failure is thrown. `first` goes out ahead of the model's events.
 */
export async function attempt<T>(
  model: Model<T>,
  [input, signal, context]: Parameters<Model<T>>,
  first: Batch = [],
): Promise<AsyncIterable<AIEvent>> {
  const controller = createChildController(signal);
  const held = [...first];
  let batches: AsyncIterator<Batch> | undefined;
  try {
    batches = (await openModel(model, input, controller.signal, context))[Symbol.asyncIterator]();
    for (let next; !(next = await batches.next()).done;) {
      for (const event of next.value) held.push(event);
      const decisive = next.value.find((event) => isContent(event) || event.type === "error" || event.type === "done");
      if (decisive?.type === "error") throw decisive.error;
      if (decisive) break;
    }
    return toEvents(resume(held, batches));
  } catch (thrown) {
    controller.abort();
    closeIterator(batches);
    throw toModelError(thrown);
  }
}

async function* resume(held: Batch, rest: AsyncIterator<Batch>): AsyncGenerator<Batch> {
  try {
    yield held;
    for (let next; !(next = await rest.next()).done;) yield next.value;
  } finally {
    closeIterator(rest);
  }
}

import { toModelError } from "../model/failures.ts";
import { isContent, openModel, type Model } from "../model/model.ts";
import { toEvents, type Batch } from "../protocol/batches.ts";
import type { AIEvent } from "../protocol/events.ts";
import { closeIterator, createChildController } from "../utils/abort.ts";

/**
 * Calls a model and buffers its events until the first content arrives. A failure before then is thrown, and since
 * nothing has been sent, the caller can retry or try another model. `leadingEvents` are sent before the model's events.
 */
export async function attemptModelCall<T>(
  model: Model<T>,
  [input, signal, context]: Parameters<Model<T>>,
  leadingEvents: Batch = [],
): Promise<AsyncIterable<AIEvent>> {
  const controller = createChildController(signal);
  const buffered = [...leadingEvents];
  let iterator: AsyncIterator<Batch> | undefined;
  try {
    const batches = await openModel(model, input, controller.signal, context);
    iterator = batches[Symbol.asyncIterator]();
    while (true) {
      const next = await iterator.next();
      if (next.done) break;
      for (const event of next.value) buffered.push(event);
      const decidingEvent = next.value.find(isContentOrFinal);
      if (decidingEvent?.type === "error") throw decidingEvent.error;
      if (decidingEvent) break;
    }
    return toEvents(prependBatch(buffered, iterator));
  } catch (thrown) {
    controller.abort();
    closeIterator(iterator);
    throw toModelError(thrown);
  }
}

function isContentOrFinal(event: Batch[number]): boolean {
  return isContent(event) || event.type === "error" || event.type === "done";
}

async function* prependBatch(first: Batch, rest: AsyncIterator<Batch>): AsyncGenerator<Batch> {
  try {
    yield first;
    while (true) {
      const next = await rest.next();
      if (next.done) return;
      yield next.value;
    }
  } finally {
    closeIterator(rest);
  }
}

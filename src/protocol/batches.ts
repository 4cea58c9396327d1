import type { AIEvent, CompletionUsage } from "./events.ts";

/** The usage known so far, so that a stopped or failed answer is still counted. It never leaves this package. */
export type UsageSoFar = { type: "usage"; usage: CompletionUsage };

/** All the events of one read. Inner layers pass batches, so that a delta costs no promise. */
export type Batch = (AIEvent | UsageSoFar)[];

const batchesBehind = new WeakMap<object, AsyncIterable<Batch>>();

/** Shows batches as single events. `toBatches` gets the batches back. */
export function toEvents(batches: AsyncIterable<Batch>): AsyncIterable<AIEvent> {
  const events = {
    async *[Symbol.asyncIterator]() {
      for await (const batch of batches) for (const event of batch) if (event.type !== "usage") yield event;
    },
  };
  batchesBehind.set(events, batches);
  return events;
}

export function toBatches(events: AsyncIterable<AIEvent> | Iterable<AIEvent>): AsyncIterable<Batch> {
  return batchesBehind.get(events) ?? oneByOne(events);
}

async function* oneByOne(events: AsyncIterable<AIEvent> | Iterable<AIEvent>): AsyncGenerator<Batch> {
  for await (const event of events) yield [event];
}

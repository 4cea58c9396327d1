// Public APIs stream single events, but `for await` costs a promise for each item. Inside the package, events therefore
// travel in batches: one for each network read. These functions convert between the two forms.
import type { AIEvent, CompletionUsage } from "./events.ts";

/** An internal event with the usage known so far, so that a stopped or failed answer is still counted. */
export type UsageSoFar = { type: "usage"; usage: CompletionUsage };

/** All the events of one read. */
export type Batch = (AIEvent | UsageSoFar)[];

/** For each iterable that `toEvents` has returned, the batches that it reads from. */
const sourceBatches = new WeakMap<object, AsyncIterable<Batch>>();

/** Flattens batches into single events, without the internal `usage` events. */
export function toEvents(batches: AsyncIterable<Batch>): AsyncIterable<AIEvent> {
  const events = {
    async *[Symbol.asyncIterator]() {
      for await (const batch of batches) {
        for (const event of batch) {
          if (event.type !== "usage") yield event;
        }
      }
    },
  };
  sourceBatches.set(events, batches);
  return events;
}

/** Returns the original batches if `events` came from `toEvents`. Otherwise each event becomes a batch of one. */
export function toBatches(events: AsyncIterable<AIEvent> | Iterable<AIEvent>): AsyncIterable<Batch> {
  return sourceBatches.get(events) ?? batchEachEvent(events);
}

async function* batchEachEvent(events: AsyncIterable<AIEvent> | Iterable<AIEvent>): AsyncGenerator<Batch> {
  for await (const event of events) yield [event];
}

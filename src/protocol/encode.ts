import { toBatches } from "./batches.ts";
import { createV2Encoder } from "./encoder.ts";
import { toAIStreamError } from "./error.ts";
import type { AIEvent } from "./events.ts";

/**
 * Encodes exactly these events in version 2 of the wire, so give it `start` first and `done` last.
 * If `events` throws, the stream ends with an error frame that holds the message.
 */
export function encodeAIStream(events: AsyncIterable<AIEvent> | Iterable<AIEvent>): ReadableStream<Uint8Array> {
  const batches = toBatches(events)[Symbol.asyncIterator]();
  const encoder = createV2Encoder();
  const release = () => void batches.return?.().catch(() => {});
  return new ReadableStream({
    async pull(controller) {
      let bytes: Uint8Array;
      let finished = true;
      do {
        try {
          const next = await batches.next();
          finished = !!next.done;
          if (!next.done) for (const event of next.value) if (event.type !== "usage") encoder.add(event);
        } catch (thrown) {
          encoder.add({ type: "error", error: toAIStreamError(thrown, "internal") });
          finished = true;
          release();
        }
        bytes = encoder.take();
      } while (!bytes.length && !finished);
      if (bytes.length) controller.enqueue(bytes);
      if (finished) controller.close();
    },
    cancel: release,
  });
}

import { toBatches } from "./batches.ts";
import { createV2Encoder } from "./encoder.ts";
import { toAIStreamError } from "./error.ts";
import type { AIEvent } from "./events.ts";

/**
 * Encodes events in version 2 of the binary format. It adds no events, so begin with `start` and end with `done`.
 * If `events` throws, the stream ends with an error frame that holds the error's message.
 */
export function encodeAIStream(events: AsyncIterable<AIEvent> | Iterable<AIEvent>): ReadableStream<Uint8Array> {
  const batches = toBatches(events)[Symbol.asyncIterator]();
  const encoder = createV2Encoder();

  function closeSource(): void {
    batches.return?.().catch(() => {});
  }

  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    let bytes: Uint8Array;
    let isFinished = false;
    // Some events, such as an empty delta, give no bytes. A stream stalls if `pull` neither enqueues nor closes.
    do {
      try {
        const next = await batches.next();
        if (next.done) {
          isFinished = true;
        } else {
          for (const event of next.value) {
            if (event.type !== "usage") encoder.add(event);
          }
        }
      } catch (thrown) {
        encoder.add({ type: "error", error: toAIStreamError(thrown, "internal") });
        isFinished = true;
        closeSource();
      }
      bytes = encoder.take();
    } while (bytes.length === 0 && !isFinished);

    if (bytes.length > 0) controller.enqueue(bytes);
    if (isFinished) controller.close();
  }

  return new ReadableStream({ pull, cancel: closeSource });
}

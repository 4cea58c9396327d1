import { toEvents, type Batch } from "./batches.ts";
import { readChunks } from "./bytes.ts";
import { createDecoder } from "./decoder.ts";
import { toAIStreamError, createTruncatedError } from "./error.ts";
import type { AIEvent } from "./events.ts";

/**
 * Decodes a response body in either version of the wire. It never throws: a failure is a last `error` event.
 *
 * @example
 * for await (const event of decodeAIStream(response.body)) if (event.type === "text") show(event.delta);
 */
export function decodeAIStream(body: ReadableStream<Uint8Array> | null): AsyncIterable<AIEvent> {
  return toEvents(decodeBatches(body));
}

async function* decodeBatches(body: ReadableStream<Uint8Array> | null): AsyncGenerator<Batch> {
  const batch: Batch = [];
  const decoder = createDecoder((event) => batch.push(event));
  let empty = true;
  try {
    for await (const chunk of readChunks(body, undefined, decoder.silenceMs)) {
      empty &&= !chunk.length;
      decoder.push(chunk);
      if (batch.length) yield batch.splice(0);
    }
    if (empty || decoder.isCut()) throw createTruncatedError();
  } catch (thrown) {
    const error = toAIStreamError(thrown, "protocol");
    const lostNothing = decoder.complete && !decoder.isCut() && error.code !== "protocol";
    if (!lostNothing) yield [...batch, { type: "error", error }];
  }
}

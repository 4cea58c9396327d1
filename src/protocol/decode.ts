import { toEvents, type Batch } from "./batches.ts";
import { readChunks } from "./bytes.ts";
import { Decoder } from "./decoder.ts";
import { createTruncatedError, toAIStreamError } from "./error.ts";
import type { AIEvent } from "./events.ts";

/**
 * Decodes the body of a response from an octet-chat server, in either version of the binary format.
 * It never throws: a failure becomes a final `error` event.
 *
 * @example
 * for await (const event of decodeAIStream(response.body)) if (event.type === "text") show(event.delta);
 */
export function decodeAIStream(body: ReadableStream<Uint8Array> | null): AsyncIterable<AIEvent> {
  return toEvents(decodeBatches(body));
}

async function* decodeBatches(body: ReadableStream<Uint8Array> | null): AsyncGenerator<Batch> {
  const batch: Batch = [];
  const decoder = new Decoder((event) => batch.push(event));
  let hasBytes = false;
  try {
    for await (const chunk of readChunks(body, undefined, decoder.getTimeoutMs)) {
      if (chunk.length > 0) hasBytes = true;
      decoder.push(chunk);
      if (batch.length > 0) yield batch.splice(0);
    }
    if (!hasBytes || decoder.isTruncated()) throw createTruncatedError();
  } catch (thrown) {
    const error = toAIStreamError(thrown, "protocol");
    // A connection that fails after the last frame has lost nothing. Invalid bytes are always reported.
    const isHarmless = decoder.isComplete && !decoder.isTruncated() && error.code !== "protocol";
    if (!isHarmless) yield [...batch, { type: "error", error }];
  }
}

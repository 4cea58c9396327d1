import { toBatches } from "../protocol/batches.ts";
import { decodeAIStream } from "../protocol/decode.ts";
import { createAnswerBuilder } from "./answer-builder.ts";
import type { Answer } from "./types.ts";

/**
 * Reads the body of a response from an octet-chat server to its end, and returns the answer.
 * It never rejects: after a failure, the answer has an `error` and everything that arrived before it.
 */
export async function readAIStream(body: ReadableStream<Uint8Array> | null): Promise<Answer> {
  const builder = createAnswerBuilder();
  for await (const batch of toBatches(decodeAIStream(body))) {
    for (const event of batch) {
      // Running usage totals are internal. The final usage comes with the `done` event.
      if (event.type !== "usage") builder.apply(event);
    }
  }
  return builder.answer();
}

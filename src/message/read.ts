import { toBatches } from "../protocol/batches.ts";
import { decodeAIStream } from "../protocol/decode.ts";
import { createAnswerBuilder } from "./answer-builder.ts";
import type { Answer } from "./types.ts";

/** Reads a whole answer from the wire. It never rejects: a failure is in `error`, beside what had arrived. */
export async function readAIStream(body: ReadableStream<Uint8Array> | null): Promise<Answer> {
  const builder = createAnswerBuilder();
  for await (const batch of toBatches(decodeAIStream(body))) {
    for (const event of batch) if (event.type !== "usage") builder.apply(event);
  }
  return builder.answer();
}

import { toEvents, type Batch } from "../../protocol/batches.ts";
import { readChunks } from "../../protocol/bytes.ts";
import type { AIEvent } from "../../protocol/events.ts";
import { createReplyReader } from "./reply-parser.ts";
import { EventWriter, type ReplyContext } from "./event-writer.ts";

/**
 * Decodes a provider's own reply, streamed or not: OpenAI Chat or Responses, Anthropic, Gemini, Workers AI or the AI
 * SDK's UI message stream. It never throws: a failure is a last `error` event.
 *
 * @example
 * useAIStream({ url: "http://localhost:11434/v1/chat/completions", decode: decodeProviderStream });
 */
export function decodeProviderStream(body: ReadableStream<Uint8Array> | null): AsyncIterable<AIEvent> {
  return toEvents(decodeProviderBatches(body));
}

export function decodeProviderBatches(
  body: ReadableStream<Uint8Array> | null,
  signal?: AbortSignal,
  reply: ReplyContext = {},
): AsyncIterable<Batch> {
  const sink = new EventWriter(reply);
  const reader = createReplyReader(sink);
  let chunks: AsyncIterator<Uint8Array> | undefined;
  let over = false;

  async function leave(): Promise<IteratorResult<Batch>> {
    over = true;
    await chunks?.return?.();
    return { done: true, value: undefined };
  }

  async function next(): Promise<IteratorResult<Batch>> {
    if (over) return leave();
    try {
      if (body) chunks ??= readChunks(body, signal)[Symbol.asyncIterator]();
      for (let read; chunks && !(read = await chunks.next()).done;) {
        reader.push(read.value);
        if (sink.closed) break;
        if (sink.unsealed.length) await sink.seal();
        const batch = sink.take();
        if (batch.length) return { done: false, value: batch };
      }
      reader.end();
    } catch (cause) {
      reader.fail(cause);
    }
    await leave();
    reader.finish();
    await sink.seal();
    return { done: false, value: sink.take() };
  }

  // Not a generator, which would add two promises to each delta.
  return { [Symbol.asyncIterator]: () => ({ next, return: leave }) };
}

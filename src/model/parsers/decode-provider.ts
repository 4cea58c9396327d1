import { toEvents, type Batch } from "../../protocol/batches.ts";
import { readChunks } from "../../protocol/bytes.ts";
import type { AIEvent } from "../../protocol/events.ts";
import { EventWriter, type ReplyContext } from "./event-writer.ts";
import { ReplyParser } from "./reply-parser.ts";

/**
 * Decodes a provider's own reply, streamed or not: OpenAI Chat or Responses, Anthropic, Gemini, Workers AI or the AI
 * SDK's UI message stream. It never throws: a failure is a final `error` event.
 *
 * @example
 * useAIStream({ url: "http://localhost:11434/v1/chat/completions", decode: decodeProviderStream });
 */
export function decodeProviderStream(body: ReadableStream<Uint8Array> | null): AsyncIterable<AIEvent> {
  return toEvents(decodeProviderBatches(body));
}

/** Like `decodeProviderStream`, but yields all the events of one network read together. `signal` cancels the body. */
export function decodeProviderBatches(
  body: ReadableStream<Uint8Array> | null,
  signal?: AbortSignal,
  reply: ReplyContext = {},
): AsyncIterable<Batch> {
  const writer = new EventWriter(reply);
  const parser = new ReplyParser(writer);
  let chunks: AsyncIterator<Uint8Array> | undefined;
  let isDone = false;

  async function close(): Promise<IteratorResult<Batch>> {
    isDone = true;
    await chunks?.return?.();
    return { done: true, value: undefined };
  }

  async function next(): Promise<IteratorResult<Batch>> {
    if (isDone) return close();
    try {
      if (body) chunks ??= readChunks(body, signal)[Symbol.asyncIterator]();
      // Read until there are events to return. A missing body counts as an empty one.
      while (chunks) {
        const chunk = await chunks.next();
        if (chunk.done) break;
        parser.push(chunk.value);
        if (writer.isClosed) break;
        if (writer.hasUnsignedState) await writer.signProviderState();
        const batch = writer.takeBatch();
        if (batch.length > 0) return { done: false, value: batch };
      }
      parser.end();
    } catch (cause) {
      parser.fail(cause);
    }
    await close();
    parser.finish();
    await writer.signProviderState();
    return { done: false, value: writer.takeBatch() };
  }

  // The iterator is written by hand, because a generator would add two promises to each delta.
  return { [Symbol.asyncIterator]: () => ({ next, return: close }) };
}

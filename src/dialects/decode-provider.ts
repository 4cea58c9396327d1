import { toEvents, type Batch } from "../protocol/batches.ts";
import { joinBytes, readChunks } from "../protocol/bytes.ts";
import { AIStreamError, messageOf, truncated } from "../protocol/error.ts";
import type { AIEvent } from "../protocol/events.ts";
import { aiSDK } from "./ai-sdk.ts";
import { anthropicMessages } from "./anthropic.ts";
import { geminiContent } from "./gemini.ts";
import { openAIChat } from "./openai-chat.ts";
import { openAIResponses } from "./openai-responses.ts";
import { providerError } from "./provider-error.ts";
import { Sink, type Dialect, type ReplyContext } from "./sink.ts";
import { createSSEReader } from "./sse.ts";

const DIALECTS = [openAIResponses, openAIChat, anthropicMessages, geminiContent, aiSDK];
const SHOWN_BYTES = 200;
// Keep-alives may come before the first real event, but an endless stream in no known dialect must still fail.
const MAX_UNKNOWN_EVENTS = 50;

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

export async function* decodeProviderBatches(
  body: ReadableStream<Uint8Array> | null,
  signal?: AbortSignal,
  reply: ReplyContext = {},
): AsyncGenerator<Batch> {
  const sink = new Sink(reply);
  let dialect: Dialect | undefined;
  let events = 0;
  let reader: ReturnType<Dialect["create"]> | undefined;
  let beginning: Uint8Array = new Uint8Array();
  let unknownEvents = 0;

  const sse = createSSEReader({
    onEvent(event, name) {
      if (sink.closed) return;
      const { error, errors, type } = event;
      if (error || type === "error" || name === "error" || (Array.isArray(errors) && errors.length)) {
        return sink.fail(providerError(event));
      }
      events++;
      dialect ??= DIALECTS.find((known) => known.recognises(event));
      reader ??= dialect?.create(sink);
      if (reader) reader.read(event as never);
      else if (type !== "ping" && ++unknownEvents > MAX_UNKNOWN_EVENTS) throw unknownDialect(beginning);
    },
    onText(text, name) {
      if (sink.closed) return;
      if (name === "error") sink.fail(providerError(text));
      else if (text === "[DONE]") sink.closed = true;
      else if (!reader && ++unknownEvents > MAX_UNKNOWN_EVENTS) throw unknownDialect(beginning);
    },
  });

  try {
    for await (const chunk of body ? readChunks(body, signal) : []) {
      if (beginning.length < SHOWN_BYTES)
        beginning = joinBytes([beginning, chunk.subarray(0, SHOWN_BYTES - beginning.length)]);
      sse.push(chunk);
      if (sink.closed) break;
      const batch = sink.take();
      if (batch.length) yield batch;
    }
    if (!sink.closed) sse.end();
    const wasStreamed = /^\s*(data|event|id|retry|):/.test(new TextDecoder().decode(beginning));
    if (!reader && !sink.failed && (unknownEvents || (beginning.length && !wasStreamed)))
      throw unknownDialect(beginning);
    // One whole JSON reply needs no end marker, and Workers AI's has no finish reason either.
    const wasWhole = !wasStreamed && dialect === openAIChat && events === 1;
    if (!sink.closed && !sink.ended && !wasWhole) throw truncated();
  } catch (cause) {
    const lostOnlyUsage = sink.ended && cause instanceof AIStreamError && cause.code === "truncated";
    if (cause instanceof AIStreamError) {
      if (!lostOnlyUsage) sink.fail(cause);
    } else {
      sink.fail(
        new AIStreamError("provider", `The provider sent an event that cannot be read: ${messageOf(cause)}`, { cause }),
      );
    }
  }
  if (!sink.failed) {
    reader?.flush?.();
    if (!sink.ended) sink.end("stop");
    sink.emit({ type: "done", usage: sink.usage });
  }
  yield sink.take();
}

function unknownDialect(beginning: Uint8Array): AIStreamError {
  const text = new TextDecoder().decode(beginning).trim();
  // Of a web page, its words say more than its markup.
  const shown = text.startsWith("<") ? `an HTML page: ${text.replace(/<[^>]*>?/g, " ")}` : text;
  const message = `The provider's reply is in no known format. It began with ${shown.replace(/\s+/g, " ").trim()}`;
  return new AIStreamError("provider", message, { status: 502 });
}

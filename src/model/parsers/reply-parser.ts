import { joinBytes } from "../../protocol/bytes.ts";
import { AIStreamError, createError, getErrorMessage, createTruncatedError } from "../../protocol/error.ts";
import { aiSDK } from "./ai-sdk.ts";
import { anthropicMessages } from "./anthropic.ts";
import { geminiContent } from "./gemini.ts";
import { openAIChat } from "./openai-chat.ts";
import { openAIResponses } from "./openai-responses.ts";
import { toProviderError } from "./provider-error.ts";
import { replyOverLimit, type Dialect, type EventWriter } from "./event-writer.ts";
import { createSSEReader } from "./sse.ts";

const DIALECTS = [openAIResponses, openAIChat, anthropicMessages, geminiContent, aiSDK];
// About three times the longest answer of today's models, in the wordiest dialect.
const MAX_REPLY_BYTES = 2 ** 27;
const SHOWN_BYTES = 200;
// Keep-alives may come before the first real event, but an endless stream in no known dialect must still fail.
const MAX_UNKNOWN_EVENTS = 50;

/** Reads one reply's bytes into a sink. What `push` or `end` throws goes to `fail`, and `finish` comes last in any case. */
export type ReplyReader = { push(chunk: Uint8Array): void; end(): void; fail(cause: unknown): void; finish(): void };

export function createReplyReader(sink: EventWriter): ReplyReader {
  let dialect: Dialect | undefined;
  let events = 0;
  let reader: ReturnType<Dialect["create"]> | undefined;
  let beginning: Uint8Array = new Uint8Array();
  let unknownEvents = 0;
  let size = 0;

  const sse = createSSEReader({
    onEvent(event, name) {
      if (sink.closed) return;
      const { error, errors, type } = event;
      if (error || type === "error" || name === "error" || (Array.isArray(errors) && errors.length)) {
        return sink.fail(toProviderError(event));
      }
      events++;
      dialect ??= DIALECTS.find((known) => known.recognises(event));
      reader ??= dialect?.create(sink);
      if (reader) reader.read(event as never);
      else if (type !== "ping" && ++unknownEvents > MAX_UNKNOWN_EVENTS) throw unknownDialect(beginning);
    },
    onText(text, name) {
      if (sink.closed) return;
      if (name === "error") sink.fail(toProviderError(text));
      else if (text === "[DONE]") sink.closed = true;
      else if (!reader && ++unknownEvents > MAX_UNKNOWN_EVENTS) throw unknownDialect(beginning);
    },
  });

  return {
    push(chunk) {
      if (size < SHOWN_BYTES) beginning = joinBytes([beginning, chunk.subarray(0, SHOWN_BYTES - size)]);
      if ((size += chunk.length) > MAX_REPLY_BYTES) throw replyOverLimit(`${MAX_REPLY_BYTES} bytes`);
      sse.push(chunk);
    },
    end() {
      if (!sink.closed) sse.end();
      const wasStreamed = /^\s*(data|event|id|retry|):/.test(new TextDecoder().decode(beginning));
      if (!reader && !sink.failed && (unknownEvents || (size && !wasStreamed))) throw unknownDialect(beginning);
      // One whole JSON reply needs no end marker, and Workers AI's has no finish reason either.
      const wasWhole = !wasStreamed && dialect === openAIChat && events === 1;
      if (!sink.closed && !sink.ended && !wasWhole) throw createTruncatedError();
    },
    fail(cause) {
      if (!(cause instanceof AIStreamError)) {
        return sink.fail(
          createError("provider", `The provider sent an event that cannot be read: ${getErrorMessage(cause)}`, {
            cause,
          }),
        );
      }
      const lostOnlyUsage = sink.ended && cause.code === "truncated";
      if (!lostOnlyUsage) sink.fail(cause);
    },
    finish() {
      if (sink.failed) return;
      reader?.flush?.();
      if (!sink.ended) sink.end("stop");
      sink.emit({ type: "done", usage: sink.usage });
    },
  };
}

function unknownDialect(beginning: Uint8Array): AIStreamError {
  const text = new TextDecoder().decode(beginning).trim();
  // Of a web page, its words say more than its markup.
  const shown = text.startsWith("<") ? `an HTML page: ${text.replace(/<[^>]*>?/g, " ")}` : text;
  const message = `The provider's reply is in no known format. It began with ${shown.replace(/\s+/g, " ").trim()}`;
  return createError("provider", message, { status: 502 });
}

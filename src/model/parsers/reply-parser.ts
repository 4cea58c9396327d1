import { joinBytes } from "../../protocol/bytes.ts";
import { AIStreamError, createError, createTruncatedError, getErrorMessage } from "../../protocol/error.ts";
import { aiSDKParser } from "./ai-sdk.ts";
import { anthropicParser } from "./anthropic.ts";
import { createReplyLimitError, type EventWriter } from "./event-writer.ts";
import { geminiParser } from "./gemini.ts";
import { openAIChatParser } from "./openai-chat.ts";
import { openAIResponsesParser } from "./openai-responses.ts";
import type { Parser, ParserDefinition } from "./parser.ts";
import { toProviderError } from "./provider-error.ts";
import { DONE_MARKER, SSEParser } from "./sse.ts";

const PARSERS = [openAIResponsesParser, openAIChatParser, anthropicParser, geminiParser, aiSDKParser];

/** About three times the longest answer of current models, in the most verbose format. */
const MAX_REPLY_BYTES = 2 ** 27;
/** How much of a reply in an unknown format is quoted in the error. */
const PREVIEW_BYTES = 200;
/** Keep-alives may come before the first real event, but an endless stream in an unknown format must still fail. */
const MAX_UNKNOWN_EVENTS = 50;
/** Matches a server-sent events field, or a comment, which starts with the colon. */
const SSE_START = /^\s*(data|event|id|retry|):/;

/**
 * Parses the bytes of one provider reply into an `EventWriter`. It detects the provider's format from the events, and
 * handles what all formats share: error events, size limits and truncation.
 *
 * Call `push` for each chunk and then `end`. Pass whatever they throw to `fail`. Call `finish` last in either case.
 */
export class ReplyParser {
  readonly #writer: EventWriter;
  readonly #sse = new SSEParser({
    onEvent: (event, eventName) => this.#handleEvent(event, eventName),
    onText: (text, eventName) => this.#handleText(text, eventName),
  });
  #definition: ParserDefinition | undefined;
  #parser: Parser | undefined;
  #preview: Uint8Array = new Uint8Array();
  #byteCount = 0;
  #eventCount = 0;
  #unknownEventCount = 0;

  constructor(writer: EventWriter) {
    this.#writer = writer;
  }

  push(chunk: Uint8Array): void {
    if (this.#byteCount < PREVIEW_BYTES) {
      this.#preview = joinBytes([this.#preview, chunk.subarray(0, PREVIEW_BYTES - this.#byteCount)]);
    }
    this.#byteCount += chunk.length;
    if (this.#byteCount > MAX_REPLY_BYTES) throw createReplyLimitError(`${MAX_REPLY_BYTES} bytes`);
    this.#sse.push(chunk);
  }

  /** Handles the end of the body. Throws if the reply was truncated or in an unknown format. */
  end(): void {
    const writer = this.#writer;
    if (!writer.isClosed) this.#sse.end();

    const wasStreamed = SSE_START.test(new TextDecoder().decode(this.#preview));
    const hasUnknownContent = this.#unknownEventCount > 0 || (this.#byteCount > 0 && !wasStreamed);
    if (!this.#parser && !writer.hasFailed && hasUnknownContent) throw createUnknownFormatError(this.#preview);

    // A reply that is a single JSON object needs no end marker, and that of Workers AI has no finish reason either.
    const isSingleObject = !wasStreamed && this.#definition === openAIChatParser && this.#eventCount === 1;
    if (!writer.isClosed && !writer.hasEnded && !isSingleObject) throw createTruncatedError();
  }

  /** Writes a failure to read or parse the reply as an `error` event. */
  fail(cause: unknown): void {
    if (!(cause instanceof AIStreamError)) {
      const message = `The provider sent an event that cannot be read: ${getErrorMessage(cause)}`;
      this.#writer.fail(createError("provider", message, { cause }));
      return;
    }
    // A connection that breaks after the finish reason loses only the usage, and the answer is complete.
    if (this.#writer.hasEnded && cause.code === "truncated") return;
    this.#writer.fail(cause);
  }

  /** Writes the closing events, unless the reply has failed. */
  finish(): void {
    const writer = this.#writer;
    if (writer.hasFailed) return;
    this.#parser?.flush?.();
    if (!writer.hasEnded) writer.end("stop");
    writer.write({ type: "done", usage: writer.usage });
  }

  #handleEvent(event: Record<string, unknown>, eventName: string): void {
    if (this.#writer.isClosed) return;
    if (eventName === "error" || isErrorEvent(event)) {
      this.#writer.fail(toProviderError(event));
      return;
    }
    this.#eventCount++;
    this.#parser ??= this.#detectParser(event);
    if (this.#parser) this.#parser.parse(event);
    else if (event.type !== "ping") this.#countUnknownEvent();
  }

  #handleText(text: string, eventName: string): void {
    if (this.#writer.isClosed) return;
    if (eventName === "error") this.#writer.fail(toProviderError(text));
    else if (text === DONE_MARKER) this.#writer.close();
    else if (!this.#parser) this.#countUnknownEvent();
  }

  #detectParser(event: Record<string, unknown>): Parser | undefined {
    this.#definition = PARSERS.find((definition) => definition.canParse(event));
    return this.#definition?.create(this.#writer);
  }

  #countUnknownEvent(): void {
    this.#unknownEventCount++;
    if (this.#unknownEventCount > MAX_UNKNOWN_EVENTS) throw createUnknownFormatError(this.#preview);
  }
}

function isErrorEvent({ type, error, errors }: Record<string, unknown>): boolean {
  return type === "error" || Boolean(error) || (Array.isArray(errors) && errors.length > 0);
}

function createUnknownFormatError(preview: Uint8Array): AIStreamError {
  const text = new TextDecoder().decode(preview).trim();
  // The text of a web page says more than its markup.
  const description = text.startsWith("<") ? `an HTML page: ${text.replace(/<[^>]*>?/g, " ")}` : text;
  const message = `The provider's reply is in no known format. It began with ${description.replace(/\s+/g, " ").trim()}`;
  return createError("provider", message, { status: 502 });
}

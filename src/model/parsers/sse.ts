import { watchJSONEnd } from "../../utils/json-end.ts";
import { isWithinJSONLimits, MAX_JSON_DEPTH, MAX_JSON_VALUES } from "../../utils/json-size.ts";
import { isObject, tryParse } from "../../utils/json.ts";
import { createReplyLimitError } from "./event-writer.ts";
import { LineSplitter } from "./line-splitter.ts";

/** Receives what an `SSEParser` finds. `eventName` is the value of the preceding `event:` line, or "". */
export type SSEListener = {
  /** Called with each JSON object. */
  onEvent(event: Record<string, unknown>, eventName: string): void;
  /** Called with each `data:` line that is not JSON, such as `[DONE]`. */
  onText(text: string, eventName: string): void;
};

/** A "bare" line is JSON without the `data:` prefix. */
type LineKind = "data" | "bare";

/** A JSON value that spans several lines and has not ended yet. */
type PendingJSON = { kind: LineKind; lines: string[]; size: number; isEndedBy: (line: string) => boolean };

/** The text with which OpenAI and others end a stream. */
export const DONE_MARKER = "[DONE]";

const DATA_FIELD = "data:";
const MAX_EVENT_BYTES = 2 ** 25;
/** JSON up to this length is always cheap to parse, so its depth is not measured first. */
const SMALL_EVENT_LENGTH = 65_536;
/** The memory that a buffered line takes in addition to its text. */
const LINE_OVERHEAD_BYTES = 16;
/** How much of the end of a line is searched for its last character that is not whitespace. */
const LINE_TAIL_LENGTH = 80;
const JSON_START = /^\s*[{[]/;

/**
 * Finds the JSON objects in a provider's reply. It is more lenient than the server-sent events standard, because
 * providers are: it accepts events with no blank line between them, and JSON with no `data:` prefix (a reply that did
 * not stream, or an error in mid-stream).
 */
export class SSEParser {
  readonly #listener: SSEListener;
  readonly #lines = new LineSplitter((line) => this.#readLine(line));
  #eventName = "";
  #pending: PendingJSON | undefined;

  constructor(listener: SSEListener) {
    this.#listener = listener;
  }

  push(chunk: Uint8Array): void {
    this.#lines.push(chunk);
    checkEventSize(this.#lines.pendingBytes);
  }

  /** Reads the last line, which may have no line ending. */
  end(): void {
    this.#readLine(this.#lines.takeRemainder());
  }

  #readLine(line: string): void {
    if (line === "") {
      // A blank line ends an event, but bare JSON may contain one.
      if (this.#pending?.kind === "data") this.#pending = undefined;
      this.#eventName = "";
    } else if (line.startsWith(DATA_FIELD)) {
      // One space after the colon is optional.
      const start = line[DATA_FIELD.length] === " " ? DATA_FIELD.length + 1 : DATA_FIELD.length;
      this.#readContent(line.slice(start), "data");
    } else if (line.startsWith("event:")) {
      this.#eventName = line.slice("event:".length).trim();
    } else if (this.#pending?.kind === "bare" || JSON_START.test(line)) {
      this.#readContent(line, "bare");
    }
  }

  #readContent(text: string, kind: LineKind): void {
    if (this.#pending && canContinue(this.#pending, text)) {
      this.#appendLine(this.#pending, text);
      return;
    }
    // Any pending lines were damaged, and are skipped.
    this.#pending = undefined;

    // The first comparison spares nearly every event the slower checks.
    if (text[0] !== "{" && (text.trim() === DONE_MARKER || !JSON_START.test(text))) {
      this.#listener.onText(text.trim(), this.#eventName);
      return;
    }
    const value = parseWithinLimits(text);
    if (value !== undefined) {
      this.#deliver(value);
      return;
    }
    this.#pending = { kind, lines: [], size: 0, isEndedBy: watchJSONEnd() };
    this.#appendLine(this.#pending, text);
  }

  #appendLine(pending: PendingJSON, line: string): void {
    pending.lines.push(line);
    pending.size += line.length + LINE_OVERHEAD_BYTES;
    checkEventSize(pending.size);
    if (!pending.isEndedBy(line)) return;
    this.#pending = undefined;
    this.#deliver(parseWithinLimits(pending.lines.join("\n")));
  }

  /** Delivers an object, or each object of an array, which is how Gemini replies without server-sent events. */
  #deliver(value: unknown): void {
    if (Array.isArray(value)) {
      for (const item of value) this.#deliver(item);
      this.#eventName = "";
    } else if (isObject(value)) {
      this.#listener.onEvent(value, this.#eventName);
      this.#eventName = "";
    }
  }
}

/** Whether a line can be the next one of a pending value. Inside JSON, an object can only follow `[`, `,` or `:`. */
function canContinue(pending: PendingJSON, line: string): boolean {
  if (line === DONE_MARKER) return false;
  if (line[0] !== "{") return true;
  const tail = pending.lines.at(-1)?.slice(-LINE_TAIL_LENGTH);
  return tail !== undefined && /[[,:]\s*$/.test(tail);
}

/** Returns `undefined` for text that is not JSON, and throws for JSON that is too costly to parse. */
function parseWithinLimits(text: string): unknown {
  if (text.length > SMALL_EVENT_LENGTH && !isWithinJSONLimits(text)) {
    throw createReplyLimitError(`${MAX_JSON_DEPTH} levels or ${MAX_JSON_VALUES} values in one event`);
  }
  return tryParse(text);
}

function checkEventSize(size: number): void {
  if (size > MAX_EVENT_BYTES) throw createReplyLimitError(`${MAX_EVENT_BYTES} bytes in one event`);
}

import { joinBytes } from "../../protocol/bytes.ts";
import { watchJSONEnd } from "../../utils/json-end.ts";
import { isWithinJSONLimits, MAX_JSON_DEPTH, MAX_JSON_VALUES } from "../../utils/json-size.ts";
import { isObject, tryParse } from "../../utils/json.ts";
import { replyOverLimit } from "./event-writer.ts";

export type SSEListener = {
  /** One JSON object, with the name of its `event:` line if it had one. */
  onEvent: (event: Record<string, unknown>, name: string) => void;
  /** A `data:` line that is not JSON, such as `[DONE]`. */
  onText: (text: string, name: string) => void;
};

const MAX_EVENT_BYTES = 2 ** 25;
// Below this, no JSON is costly to parse.
const SMALL_EVENT = 65_536;
const LF = 10;
const CR = 13;

function parse(text: string): unknown {
  if (text.length > SMALL_EVENT && !isWithinJSONLimits(text)) {
    throw replyOverLimit(`${MAX_JSON_DEPTH} levels or ${MAX_JSON_VALUES} values in one event`);
  }
  return tryParse(text);
}

function checkSize(size: number) {
  if (size > MAX_EVENT_BYTES) throw replyOverLimit(`${MAX_EVENT_BYTES} bytes in one event`);
}

/**
 * Finds the JSON objects in a provider's reply. It is looser than the SSE standard, because providers are: it also takes
 * events with no blank line between them, and JSON with no `data:` (a whole reply, or an error in mid-stream).
 */
export function createSSEReader({ onEvent, onText }: SSEListener): {
  push(chunk: Uint8Array): void;
  end(): void;
} {
  const utf8 = new TextDecoder();
  let unfinishedLine: Uint8Array[] = [];
  let unfinishedSize = 0;
  let endedInCR = false;
  let name = "";
  let open: { lines: string[]; size: number; ends: (piece: string) => boolean; bare: boolean } | undefined;

  function deliver(value: unknown): boolean {
    if (Array.isArray(value)) value.forEach(deliver);
    else if (isObject(value)) onEvent(value, name);
    else return false;
    name = "";
    return true;
  }

  function readJSON(text: string, bare: boolean) {
    // Inside JSON a value can only follow one of these. Otherwise the open lines were damaged, and this one starts anew.
    if (open && (text === "[DONE]" || (text[0] === "{" && !/[[,:]\s*$/.test(open.lines.at(-1)!.slice(-80)))))
      open = undefined;
    if (!open) {
      if (text === "[DONE]" || !/^\s*[{[]/.test(text)) return onText(text.trim(), name);
      if (deliver(parse(text))) return;
      if (text.trim() === "[DONE]") return onText("[DONE]", name);
      open = { lines: [], size: 0, ends: watchJSONEnd(), bare };
    }
    open.lines.push(text);
    // Each line costs more to hold than its text.
    checkSize((open.size += text.length + 16));
    if (!open.ends(text)) return;
    const whole = open.lines.join("\n");
    open = undefined;
    deliver(parse(whole));
  }

  function readLines(bytes: Uint8Array) {
    // Whole lines are whole UTF-8, so the decoder's slower streaming mode is not needed. It drops a BOM.
    let text = utf8.decode(bytes);
    if (endedInCR && text[0] === "\n") text = text.slice(1);
    endedInCR = text.endsWith("\r");
    if (text.includes("\r")) text = text.replace(/\r\n?/g, "\n");
    for (let from = 0, to; from < text.length; from = to + 1) {
      to = text.indexOf("\n", from);
      if (to < 0) to = text.length;
      if (to === from) {
        if (!open?.bare) open = undefined;
        name = "";
      } else if (text.startsWith("data:", from)) {
        const data = text.slice(text[from + 5] === " " ? from + 6 : from + 5, to);
        if (open || data[0] !== "{" || !deliver(parse(data))) readJSON(data, false);
      } else if (text.startsWith("event:", from)) name = text.slice(from + 6, to).trim();
      else {
        const line = text.slice(from, to);
        if (open?.bare || /^\s*[{[]/.test(line)) readJSON(line, true);
      }
    }
  }

  return {
    push(chunk) {
      let cut = chunk.length;
      if (chunk[cut - 1] === LF && !unfinishedSize) return readLines(chunk);
      while (cut > 0 && chunk[cut - 1] !== LF && chunk[cut - 1] !== CR) cut--;
      if (cut > 0) {
        // Only the line that began in an earlier chunk is copied.
        const from = unfinishedLine.length && (chunk.indexOf(LF) + 1 || cut);
        if (from) readLines(joinBytes([...unfinishedLine, chunk.subarray(0, from)]));
        [unfinishedLine, unfinishedSize] = [[], 0];
        if (from < cut) readLines(chunk.subarray(from, cut));
      }
      if (cut === chunk.length) return;
      unfinishedLine.push(chunk.subarray(cut));
      checkSize((unfinishedSize += chunk.length - cut));
    },
    end: () => readLines(joinBytes(unfinishedLine)),
  };
}

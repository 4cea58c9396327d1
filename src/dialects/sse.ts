import { joinBytes } from "../protocol/bytes.ts";
import { watchJSONEnd } from "../protocol/json-end.ts";
import { isObject, tryParse } from "../protocol/json.ts";

export type SSEListener = {
  /** One JSON object, with the name of its `event:` line if it had one. */
  onEvent: (event: Record<string, unknown>, name: string) => void;
  /** A `data:` line that is not JSON, such as `[DONE]`. */
  onText: (text: string, name: string) => void;
};

const LF = 10;
const CR = 13;

/**
 * Finds the JSON objects in a provider's reply. It is looser than the SSE standard, because providers are: it also takes
 * events with no blank line between them, and JSON with no `data:` (a whole reply, or an error in mid-stream).
 */
export function createSSEReader({ onEvent, onText }: SSEListener): { push(chunk: Uint8Array): void; end(): void } {
  const utf8 = new TextDecoder();
  let unfinishedLine: Uint8Array[] = [];
  let endedInCR = false;
  let name = "";
  let open: { lines: string[]; ends: (piece: string) => boolean; bare: boolean } | undefined;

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
      if (deliver(tryParse(text))) return;
      if (text.trim() === "[DONE]") return onText("[DONE]", name);
      open = { lines: [], ends: watchJSONEnd(), bare };
    }
    open.lines.push(text);
    if (!open.ends(text)) return;
    const whole = open.lines.join("\n");
    open = undefined;
    deliver(tryParse(whole));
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
        if (open || data[0] !== "{" || !deliver(tryParse(data))) readJSON(data, false);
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
      while (cut > 0 && chunk[cut - 1] !== LF && chunk[cut - 1] !== CR) cut--;
      if (cut > 0) {
        // Only the line that began in an earlier chunk is copied.
        const from = unfinishedLine.length && (chunk.indexOf(LF) + 1 || cut);
        if (from) readLines(joinBytes([...unfinishedLine, chunk.subarray(0, from)]));
        unfinishedLine = [];
        if (from < cut) readLines(chunk.subarray(from, cut));
      }
      if (cut < chunk.length) unfinishedLine.push(chunk.subarray(cut));
    },
    end: () => readLines(joinBytes(unfinishedLine)),
  };
}

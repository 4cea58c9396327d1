import { joinBytes } from "./bytes.ts";
import { createError, type AIStreamErrorJSON } from "./error.ts";
import type { AIEvent, CompletionUsage, SaveAck } from "./events.ts";
import * as Frame from "./frames.ts";
import { watchJSONEnd } from "../utils/json-end.ts";
import { tryParse } from "../utils/json.ts";
import { createRandomId } from "../utils/random-id.ts";

export type Decoder = {
  /** Emits every frame that these bytes complete. Throws a `protocol` error on a bad one. */
  push(bytes: Uint8Array): void;
  /** Whether a body that ended here would be cut off. */
  isCut(): boolean;
  /** How long silence may last: only version 2 promises pings. */
  silenceMs: () => number;
  complete?: boolean;
  /** The payload of the start frame; `{}` in version 1. */
  start?: { v?: number; resumable?: boolean };
};

type Payload = Partial<AIStreamErrorJSON & Decoder["start"]> & {
  type?: string;
  id?: string;
  name?: string;
  usage?: CompletionUsage;
  receipt?: SaveAck;
};

const EVENT_TYPES = /^(tool-(approval|result)|source|file|(meta)?data|provider-state|step)$/;
// Below this length, a loop over ASCII beats the call into TextDecoder.
const SHORT_TEXT_BYTES = 13;

function invalid(what: string): never {
  throw createError("protocol", `Invalid frame: bad ${what}.`);
}

export function createDecoder(emit: (event: AIEvent) => void): Decoder {
  const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });
  const callIds: string[] = [];
  // An unfinished frame is joined once, when its missing bytes have all come.
  let held: Uint8Array[] = [];
  let missing = 0;
  let target: "text" | "reasoning" | "tool-args" | undefined;
  let callId = "";
  let v1Name: string | undefined;
  let v1Ended = false;
  let v1Watch: (piece: string) => boolean;

  function extend(delta: string) {
    if (!target) invalid("continuation");
    if (delta) emit(target === "tool-args" ? { type: target, id: callId, delta } : { type: target, delta });
  }

  function readFrame(kind: number, text: string, json: Payload | undefined) {
    if (kind === Frame.TEXT || kind === Frame.REASONING) {
      target = kind === Frame.TEXT ? "text" : "reasoning";
      extend(text);
    } else if (kind === Frame.TOOL_ARGS || kind === Frame.V1_TOOL_CALL) {
      const colon = text.indexOf(":");
      const name = text.slice(0, colon);
      const delta = text.slice(colon + 1);
      if (colon < 0) invalid("tool call");
      if (kind === Frame.TOOL_ARGS) callId = callIds[+name] ?? invalid("tool call");
      else {
        if (name !== v1Name || (v1Ended && delta.trim())) {
          v1Watch = watchJSONEnd();
          emit({ type: "tool-start", id: (callId = createRandomId()), name: (v1Name = name) });
        }
        v1Ended = v1Watch(delta);
      }
      target = "tool-args";
      extend(delta);
    } else if (kind === Frame.TOOL_START) {
      if (typeof json?.id !== "string" || typeof json.name !== "string") invalid("tool call");
      callIds.push(json.id);
      emit({ ...json, type: "tool-start" } as AIEvent);
    } else if (kind === Frame.START) {
      decoder.start = json ?? {};
      emit({ type: "start", ...(json?.receipt && { receipt: json.receipt }) });
    } else if (kind === Frame.END) {
      decoder.complete ||= !decoder.start?.v;
      emit({ type: "end", reason: text });
    } else if (kind === Frame.DONE) {
      decoder.complete = true;
      emit({ type: "done", usage: json?.usage ?? null });
    } else if (kind === Frame.ERROR) {
      decoder.complete = true;
      emit({ type: "error", error: createError(json?.code ?? "provider", json?.message ?? text, json) });
    } else if (EVENT_TYPES.test(json?.type ?? "")) emit(json as AIEvent);
  }

  const decoder: Decoder = {
    isCut: () => held.length > 0 || (!!decoder.start && !decoder.complete),
    silenceMs: () => (decoder.start?.v ? Frame.SILENCE_LIMIT_MS : 0),
    push(chunk) {
      held.push(chunk);
      if ((missing -= chunk.length) > 0) return;
      const bytes = joinBytes(held);
      held = [];
      missing = 0;
      for (let at = 0; at < bytes.length;) {
        const head = bytes[at]!;
        // A continuation's "kind" is 16 or more.
        const kind = head >> 3;
        let from = at + 1;
        let length = head - Frame.CONTINUATION_BIT + 1;
        if (length < 1) {
          const lengthBytes = ((head >> 1) & 3) + 1;
          if (lengthBytes === 3) invalid("length");
          length = 0;
          for (let i = 0; i < lengthBytes; i++) length = length * 256 + bytes[from++]!;
          if (length > Frame.MAX_FRAME_BYTES) invalid("length, over 16 MiB");
        }
        // NaN while the length itself is unfinished.
        const to = from + length;
        if (!(to <= bytes.length)) {
          held = [bytes.subarray(at)];
          missing = to - bytes.length || 1;
          return;
        }
        let text = "";
        at = from;
        if (length < SHORT_TEXT_BYTES) while (at < to && bytes[at]! < 0x80) text += String.fromCharCode(bytes[at++]!);
        if (at < to) text = utf8.decode(bytes.subarray(from, to));
        at = to;
        if (kind > 15) extend(text);
        else if (kind < Frame.PING) {
          readFrame(kind, text, head & 1 || !text ? undefined : ((tryParse(text) ?? invalid("JSON")) as Payload));
        }
      }
    },
  };
  return decoder;
}

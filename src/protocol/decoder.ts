import { watchJSONEnd } from "../utils/json-end.ts";
import { tryParse } from "../utils/json.ts";
import { createRandomId } from "../utils/random-id.ts";
import { createError, type AIStreamErrorJSON } from "./error.ts";
import type { AIEvent, CompletionUsage, SaveAck } from "./events.ts";
import { createInvalidFrameError, FrameReader } from "./frame-reader.ts";
import * as Frame from "./frames.ts";

/** The payload of the start frame. `v` is the format's version, which version 1 does not send. */
type StartPayload = { v?: number; resumable?: boolean };

/** The fields that are read from the JSON payloads of the various frames. */
type Payload = Partial<AIStreamErrorJSON> &
  StartPayload & { type?: string; id?: string; name?: string; usage?: CompletionUsage; receipt?: SaveAck };

type V1Call = { name: string; watchEnd: (delta: string) => boolean; hasCompleteArgs: boolean };

// The events that travel in `Frame.EVENT`. Other types are skipped, so that a newer server can add some.
const JSON_EVENT_TYPES = new Set<string | undefined>([
  "tool-approval",
  "tool-result",
  "source",
  "file",
  "data",
  "metadata",
  "provider-state",
  "step",
]);

/** Turns the bytes of one stream into events, in either version of the binary format. It does no I/O. */
export class Decoder {
  /** Whether the frame that ends the answer has arrived: `done`, `error` or, in version 1, `end`. */
  isComplete = false;
  /** The payload of the start frame, once it has arrived. It is `{}` in version 1. */
  start: StartPayload | undefined;

  readonly #emit: (event: AIEvent) => void;
  readonly #frames = new FrameReader({
    onFrame: (kind, payload, isText) => this.#handleFrame(kind, payload, isText),
    onContinuation: (delta) => this.#emitDelta(delta),
  });
  /** The ids of the tool calls so far. A `TOOL_ARGS` frame names its call by an index into this list. */
  readonly #callIds: string[] = [];
  /** The type of the latest delta, which a continuation frame repeats. */
  #deltaType: "text" | "reasoning" | "tool-args" | undefined;
  #currentCallId = "";
  #v1Call: V1Call | undefined;

  constructor(emit: (event: AIEvent) => void) {
    this.#emit = emit;
  }

  /** Emits an event for each frame that these bytes complete. Throws a `protocol` error for an invalid frame. */
  push(bytes: Uint8Array): void {
    this.#frames.push(bytes);
  }

  /** Whether the body would be truncated if it ended here. */
  isTruncated(): boolean {
    return this.#frames.hasPartialFrame() || (Boolean(this.start) && !this.isComplete);
  }

  /** Returns how long the stream may be silent, or 0 for no limit: only version 2 guarantees pings. */
  readonly getTimeoutMs = (): number => (this.start?.v ? Frame.SILENCE_LIMIT_MS : 0);

  #handleFrame(kind: number, text: string, isText: boolean): void {
    // Pings and reserved kinds carry no event.
    if (kind >= Frame.PING) return;
    const json = isText || !text ? undefined : parsePayload(text);
    switch (kind) {
      case Frame.TEXT:
        this.#deltaType = "text";
        return this.#emitDelta(text);
      case Frame.REASONING:
        this.#deltaType = "reasoning";
        return this.#emitDelta(text);
      case Frame.TOOL_START:
        if (typeof json?.id !== "string" || typeof json.name !== "string") throw createInvalidFrameError("tool call");
        this.#callIds.push(json.id);
        return this.#emit({ ...json, type: "tool-start" } as AIEvent);
      case Frame.TOOL_ARGS:
      case Frame.V1_TOOL_CALL:
        return this.#handleToolArgs(kind, text);
      case Frame.START:
        this.start = json ?? {};
        return this.#emit({ type: "start", ...(json?.receipt && { receipt: json.receipt }) });
      case Frame.END:
        if (!this.start?.v) this.isComplete = true;
        return this.#emit({ type: "end", reason: text });
      case Frame.DONE:
        this.isComplete = true;
        return this.#emit({ type: "done", usage: json?.usage ?? null });
      case Frame.ERROR:
        this.isComplete = true;
        // Version 1 sends only the message, as text.
        return this.#emit({ type: "error", error: createError(json?.code ?? "provider", json?.message ?? text, json) });
      case Frame.EVENT:
        if (JSON_EVENT_TYPES.has(json?.type)) this.#emit(json as AIEvent);
    }
  }

  /** The payload is `label:delta`. The label is the call's index in version 2, and the tool's name in version 1. */
  #handleToolArgs(kind: number, payload: string): void {
    const colon = payload.indexOf(":");
    if (colon === -1) throw createInvalidFrameError("tool call");
    const label = payload.slice(0, colon);
    const delta = payload.slice(colon + 1);
    if (kind === Frame.TOOL_ARGS) this.#selectCall(Number(label));
    else this.#selectV1Call(label, delta);
    this.#deltaType = "tool-args";
    this.#emitDelta(delta);
  }

  #selectCall(index: number): void {
    const id = this.#callIds[index];
    if (id === undefined) throw createInvalidFrameError("tool call");
    this.#currentCallId = id;
  }

  /** Version 1 has no call ids. A new call begins when the name changes, or when text follows complete arguments. */
  #selectV1Call(name: string, delta: string): void {
    if (this.#v1Call?.name !== name || (this.#v1Call.hasCompleteArgs && delta.trim())) {
      this.#v1Call = { name, watchEnd: watchJSONEnd(), hasCompleteArgs: false };
      this.#currentCallId = createRandomId();
      this.#emit({ type: "tool-start", id: this.#currentCallId, name });
    }
    this.#v1Call.hasCompleteArgs = this.#v1Call.watchEnd(delta);
  }

  #emitDelta(delta: string): void {
    const type = this.#deltaType;
    if (!type) throw createInvalidFrameError("continuation");
    if (!delta) return;
    this.#emit(type === "tool-args" ? { type, id: this.#currentCallId, delta } : { type, delta });
  }
}

function parsePayload(text: string): Payload {
  const json = tryParse(text);
  if (json === undefined || json === null) throw createInvalidFrameError("JSON");
  return json as Payload;
}

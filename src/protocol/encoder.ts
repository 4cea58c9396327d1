import { createError, errorToJSON } from "./error.ts";
import type { AIEvent } from "./events.ts";
import { FrameWriter } from "./frame-writer.ts";
import * as Frame from "./frames.ts";
import { watchJSONEnd } from "../utils/json-end.ts";

/** Turns one stream's events into bytes. An event that `add` throws on leaves nothing behind. */
export type Encoder = { add(event: AIEvent): void; take(): Uint8Array };

/** Something that deltas extend: the text, the reasoning or one call's arguments. */
type Target = { kind: number; prefix: string; halfPair: string };

// At three bytes a code unit, this many always fit in a frame.
const MAX_DELTA_UNITS = 2 ** 22;

const target = (kind: number, prefix = ""): Target => ({ kind, prefix, halfPair: "" });

/** Writes deltas as whole UTF-8 that fits a frame. */
function createDeltaWriter(write: (to: Target, text: string) => void) {
  const holding = new Set<Target>();
  function delta(to: Target, piece: string) {
    if (piece.length > MAX_DELTA_UNITS) {
      for (let at = 0; at < piece.length; at += MAX_DELTA_UNITS) delta(to, piece.slice(at, at + MAX_DELTA_UNITS));
      return;
    }
    let text = to.halfPair + piece;
    to.halfPair = "";
    if ((text.charCodeAt(text.length - 1) & 0xfc00) === 0xd800) {
      to.halfPair = text.slice(-1);
      text = text.slice(0, -1);
      holding.add(to);
    }
    if (text) write(to, text);
  }
  function flush() {
    for (const to of holding) {
      if (to.halfPair) write(to, to.halfPair);
      to.halfPair = "";
    }
    holding.clear();
  }
  return { delta, flush };
}

function unknownCall(id: string): never {
  throw createError("protocol", `Arguments came for the tool call "${id}" before its tool-start event.`);
}

export function createV2Encoder(resumable = false): Encoder {
  const frames = new FrameWriter();
  const text = target(Frame.TEXT);
  const reasoning = target(Frame.REASONING);
  const calls = new Map<string, Target>();
  let callCount = 0;
  let latest: Target | undefined;
  const { delta, flush } = createDeltaWriter((to, piece) => {
    if (to !== latest || !frames.continuation(piece)) frames.text(to.kind, to.prefix + piece);
    latest = to;
  });

  return {
    take: () => frames.take(),
    add(event) {
      switch (event.type) {
        case "text":
          return delta(text, event.delta);
        case "reasoning":
          return delta(reasoning, event.delta);
        case "tool-args":
          return delta(calls.get(event.id) ?? unknownCall(event.id), event.delta);
        case "tool-start":
          frames.json(Frame.TOOL_START, {
            id: event.id,
            name: event.name,
            server: event.server,
            byProvider: event.byProvider,
            undecided: event.undecided,
          });
          return void calls.set(event.id, target(Frame.TOOL_ARGS, `${callCount++}:`));
        case "start":
          return frames.json(Frame.START, { v: 2, resumable: resumable || undefined, receipt: event.receipt });
        case "end":
          flush();
          return frames.text(Frame.END, event.reason);
        case "done":
          flush();
          return frames.json(Frame.DONE, { usage: event.usage ?? null });
        case "error":
          return frames.json(Frame.ERROR, errorToJSON(event.error));
        default:
          return frames.json(Frame.EVENT, event);
      }
    },
  };
}

type V1Call = Target & { pieces: string[]; watch: (piece: string) => boolean; ended: boolean; empty: boolean };

export function createV1Encoder(): Encoder {
  const frames = new FrameWriter();
  const text = target(Frame.TEXT);
  const reasoning = target(Frame.REASONING);
  const calls = new Map<string, V1Call | null>();
  // Version 1 has no call ids, so a parallel call waits here until the one before it is whole.
  const waiting: V1Call[] = [];
  const { delta, flush } = createDeltaWriter((to, piece) => frames.text(to.kind, to.prefix + piece));

  function sendCalls(all: boolean) {
    for (let call; (call = waiting[0]); waiting.shift()) {
      for (const piece of call.pieces.splice(0)) delta(call, piece);
      if (!call.ended && !all) return;
      if (call.empty) delta(call, "{}");
    }
  }

  return {
    take: () => frames.take(),
    add(event) {
      if (event.type === "text") delta(text, event.delta);
      else if (event.type === "reasoning") delta(reasoning, event.delta);
      else if (event.type === "start") frames.json(Frame.START);
      else if (event.type === "error") frames.text(Frame.ERROR, event.error.message);
      else if (event.type === "tool-start") {
        const to = target(Frame.V1_TOOL_CALL, `${event.name}:`);
        const call = event.server ? null : { ...to, pieces: [], watch: watchJSONEnd(), ended: false, empty: true };
        calls.set(event.id, call);
        if (call) waiting.push(call);
      } else if (event.type === "tool-args") {
        const call = calls.get(event.id);
        if (call === undefined) unknownCall(event.id);
        if (!call || !event.delta) return;
        call.pieces.push(event.delta);
        call.empty = false;
        call.ended = call.watch(event.delta);
        sendCalls(false);
      } else if (event.type === "step" || event.type === "end" || event.type === "done") {
        sendCalls(true);
        flush();
        if (event.type === "end") frames.text(Frame.END, event.reason);
        if (event.type === "done") frames.json(Frame.DONE, { usage: event.usage ?? null });
      }
    },
  };
}

export function createNDJSONEncoder(): Encoder {
  const utf8 = new TextEncoder();
  const lines: string[] = [];
  return {
    take: () => utf8.encode(lines.splice(0).join("")),
    add(event) {
      const plain = event.type === "error" ? { ...event, error: errorToJSON(event.error) } : event;
      lines.push(`${JSON.stringify(plain)}\n`);
    },
  };
}

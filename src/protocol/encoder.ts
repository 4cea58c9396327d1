// An encoder for each format that a client can request. docs/wire.md specifies the formats.
import { watchJSONEnd } from "../utils/json-end.ts";
import { createDeltaTarget, createDeltaWriter, type DeltaTarget } from "./delta-writer.ts";
import { createError, errorToJSON, type AIStreamError } from "./error.ts";
import type { AIEvent, EventOfType } from "./events.ts";
import { FrameWriter } from "./frame-writer.ts";
import * as Frame from "./frames.ts";

/** Turns the events of one stream into bytes. */
export type Encoder = {
  /** Encodes an event into the buffer. If it throws, none of that event's bytes are in the buffer. */
  add(event: AIEvent): void;
  /** Returns the buffered bytes, and empties the buffer. */
  take(): Uint8Array;
};

/** Encodes version 2 of the binary format. `resumable` tells the client that it can reconnect to this answer. */
export function createV2Encoder(resumable = false): Encoder {
  const frames = new FrameWriter();
  const text = createDeltaTarget(Frame.TEXT);
  const reasoning = createDeltaTarget(Frame.REASONING);
  const calls = new Map<string, DeltaTarget>();
  // This can exceed `calls.size`, because providers reuse ids.
  let callCount = 0;
  let lastTarget: DeltaTarget | undefined;

  const deltas = createDeltaWriter((target, delta) => {
    const wroteContinuation = target === lastTarget && frames.tryWriteContinuation(delta);
    if (!wroteContinuation) frames.writeText(target.kind, target.prefix + delta);
    lastTarget = target;
  });

  function add(event: AIEvent): void {
    switch (event.type) {
      case "text":
        return deltas.write(text, event.delta);
      case "reasoning":
        return deltas.write(reasoning, event.delta);
      case "tool-args": {
        const call = calls.get(event.id);
        if (!call) throw createUnknownCallError(event.id);
        return deltas.write(call, event.delta);
      }
      case "tool-start": {
        const { id, name, server, byProvider, undecided } = event;
        frames.writeJSON(Frame.TOOL_START, { id, name, server, byProvider, undecided });
        calls.set(id, createDeltaTarget(Frame.TOOL_ARGS, `${callCount}:`));
        callCount++;
        return;
      }
      case "start":
        return frames.writeJSON(Frame.START, { v: 2, resumable: resumable || undefined, receipt: event.receipt });
      case "end":
        deltas.flush();
        return frames.writeText(Frame.END, event.reason);
      case "done":
        deltas.flush();
        return frames.writeJSON(Frame.DONE, { usage: event.usage ?? null });
      case "error":
        return frames.writeJSON(Frame.ERROR, errorToJSON(event.error));
      default:
        return frames.writeJSON(Frame.EVENT, event);
    }
  }

  return { add, take: () => frames.take() };
}

type V1Call = {
  target: DeltaTarget;
  unsentDeltas: string[];
  watchEnd: (delta: string) => boolean;
  args: "empty" | "partial" | "complete";
};

/**
 * Encodes version 1 of the binary format, for `ai-octet-stream` clients. Events that it has no frame for are dropped,
 * and so are the tool calls that the server runs.
 */
export function createV1Encoder(): Encoder {
  const frames = new FrameWriter();
  const text = createDeltaTarget(Frame.TEXT);
  const reasoning = createDeltaTarget(Frame.REASONING);
  const deltas = createDeltaWriter((target, delta) => frames.writeText(target.kind, target.prefix + delta));
  const calls = new Map<string, V1Call | "runs on server">();
  // Version 1 has no call ids, so parallel calls cannot be interleaved. Each waits here until the one before is complete.
  const callQueue: V1Call[] = [];

  function startCall({ id, name, server }: EventOfType<"tool-start">): void {
    if (server) {
      calls.set(id, "runs on server");
      return;
    }
    const target = createDeltaTarget(Frame.V1_TOOL_CALL, `${name}:`);
    const call: V1Call = { target, unsentDeltas: [], watchEnd: watchJSONEnd(), args: "empty" };
    calls.set(id, call);
    callQueue.push(call);
  }

  function addArgs({ id, delta }: EventOfType<"tool-args">): void {
    const call = calls.get(id);
    if (!call) throw createUnknownCallError(id);
    if (call === "runs on server" || !delta) return;
    call.unsentDeltas.push(delta);
    call.args = call.watchEnd(delta) ? "complete" : "partial";
    writeQueuedCalls("until incomplete");
  }

  function writeQueuedCalls(extent: "until incomplete" | "all"): void {
    for (let call = callQueue[0]; call; call = callQueue[0]) {
      for (const delta of call.unsentDeltas.splice(0)) deltas.write(call.target, delta);
      if (call.args !== "complete" && extent !== "all") return;
      // A call exists only through its argument frames, so it needs at least one.
      if (call.args === "empty") deltas.write(call.target, "{}");
      callQueue.shift();
    }
  }

  function flush(): void {
    writeQueuedCalls("all");
    deltas.flush();
  }

  function add(event: AIEvent): void {
    switch (event.type) {
      case "text":
        return deltas.write(text, event.delta);
      case "reasoning":
        return deltas.write(reasoning, event.delta);
      case "tool-start":
        return startCall(event);
      case "tool-args":
        return addArgs(event);
      case "start":
        return frames.writeJSON(Frame.START);
      case "step":
        return flush();
      case "end":
        flush();
        return frames.writeText(Frame.END, event.reason);
      case "done":
        flush();
        return frames.writeJSON(Frame.DONE, { usage: event.usage ?? null });
      case "error":
        return frames.writeText(Frame.ERROR, event.error.message);
    }
  }

  return { add, take: () => frames.take() };
}

/** Encodes each event as one line of JSON, which is readable with tools such as curl. */
export function createNDJSONEncoder(): Encoder {
  const utf8 = new TextEncoder();
  const lines: string[] = [];
  return {
    add(event) {
      const serializable = event.type === "error" ? { ...event, error: errorToJSON(event.error) } : event;
      lines.push(`${JSON.stringify(serializable)}\n`);
    },
    take: () => utf8.encode(lines.splice(0).join("")),
  };
}

function createUnknownCallError(id: string): AIStreamError {
  return createError("protocol", `Arguments came for the tool call "${id}" before its tool-start event.`);
}

// The libraries that the browser benchmarks compare, and how to encode a workload in each one's wire format.
// Each encoder returns the response's content type, the bytes before the first delta (`head`), one chunk for each delta,
// and the bytes after the last delta (`tail`).
import { encodeAIStream } from "../../dist/entries/index.js";

const toSSE = (...events) => Buffer.from(events.map((event) => `data: ${JSON.stringify(event)}\n\n`).join(""));

async function encodeOctet({ kind, deltas }) {
  const isTool = kind === "tool";
  const headEvents = [{ type: "start" }];
  if (isTool) headEvents.push({ type: "tool-start", id: "c", name: "write" });
  const deltaEvents = deltas.map((delta) => (isTool ? { type: "tool-args", id: "c", delta } : { type: kind, delta }));
  const tailEvents = [
    { type: "end", reason: "stop" },
    { type: "done", usage: null },
  ];
  const frames = [];
  for await (const frame of encodeAIStream([...headEvents, ...deltaEvents, ...tailEvents])) frames.push(frame);
  return {
    contentType: "application/octet-stream",
    head: Buffer.concat(frames.slice(0, headEvents.length)),
    chunks: frames.slice(headEvents.length, -tailEvents.length),
    tail: Buffer.concat(frames.slice(-tailEvents.length)),
  };
}

function toAISDKEvents({ kind, deltas }) {
  if (kind === "tool") {
    const call = { toolCallId: "c", toolName: "write" };
    return {
      startEvent: { type: "tool-input-start", ...call },
      deltaEvents: deltas.map((inputTextDelta) => ({ type: "tool-input-delta", toolCallId: "c", inputTextDelta })),
      endEvent: { type: "tool-input-available", ...call, input: JSON.parse(deltas.join("")) },
    };
  }
  return {
    startEvent: { type: `${kind}-start`, id: "0" },
    deltaEvents: deltas.map((delta) => ({ type: `${kind}-delta`, id: "0", delta })),
    endEvent: { type: `${kind}-end`, id: "0" },
  };
}

function encodeAISDK(workload) {
  const { startEvent, deltaEvents, endEvent } = toAISDKEvents(workload);
  return {
    contentType: "text/event-stream",
    head: toSSE({ type: "start" }, { type: "start-step" }, startEvent),
    chunks: deltaEvents.map((event) => toSSE(event)),
    tail: Buffer.concat([
      toSSE(endEvent, { type: "finish-step" }, { type: "finish" }),
      Buffer.from("data: [DONE]\n\n"),
    ]),
  };
}

const AG_UI_EVENTS = {
  text: { prefix: "TEXT_MESSAGE", deltaSuffix: "CONTENT", ids: { messageId: "a" }, startFields: { role: "assistant" } },
  reasoning: {
    prefix: "REASONING_MESSAGE",
    deltaSuffix: "CONTENT",
    ids: { messageId: "a" },
    startFields: { role: "reasoning" },
  },
  tool: { prefix: "TOOL_CALL", deltaSuffix: "ARGS", ids: { toolCallId: "c" }, startFields: { toolCallName: "write" } },
};

function encodeAGUI({ kind, deltas }) {
  const run = { threadId: "t", runId: "r" };
  const { prefix, deltaSuffix, ids, startFields } = AG_UI_EVENTS[kind];
  return {
    contentType: "text/event-stream",
    head: toSSE({ type: "RUN_STARTED", ...run }, { type: `${prefix}_START`, ...ids, ...startFields }),
    chunks: deltas.map((delta) => toSSE({ type: `${prefix}_${deltaSuffix}`, ...ids, delta })),
    tail: toSSE({ type: `${prefix}_END`, ...ids }, { type: "RUN_FINISHED", ...run }),
  };
}

function encodePlainText({ deltas }) {
  return {
    contentType: "application/octet-stream",
    head: "",
    chunks: deltas.map((delta) => Buffer.from(delta)),
    tail: "",
  };
}

/** `page` names a file in bench/pages/, and `options` are passed to that page's chat hook. */
export const CONTENDERS = {
  octet: { title: "octet-chat", page: "octet", encode: encodeOctet },
  sdk: { title: "AI SDK + Streamdown", page: "ai-sdk", encode: encodeAISDK },
  throttled: { title: "the same, throttle 50", page: "ai-sdk", encode: encodeAISDK, options: { throttle: 50 } },
  tanstack: { title: "TanStack AI", page: "tanstack", encode: encodeAGUI },
  assistant: { title: "assistant-ui", page: "assistant-ui", encode: encodeAISDK },
  floor: { title: "plain-text floor", page: "floor", encode: encodePlainText },
};

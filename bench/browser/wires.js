import { encodeAIStream } from "../../dist/entries/index.js";

const sse = (...events) => Buffer.from(events.map((event) => `data: ${JSON.stringify(event)}\n\n`).join(""));

// Each wire gives a head, one piece for each delta, and a tail.

async function octet({ kind, deltas }) {
  const isTool = kind === "tool";
  const head = [{ type: "start" }, ...(isTool ? [{ type: "tool-start", id: "c", name: "write" }] : [])];
  const body = deltas.map((delta) => (isTool ? { type: "tool-args", id: "c", delta } : { type: kind, delta }));
  const pieces = [];
  for await (const bytes of encodeAIStream([
    ...head,
    ...body,
    { type: "end", reason: "stop" },
    { type: "done", usage: null },
  ]))
    pieces.push(bytes);
  return {
    type: "application/octet-stream",
    head: Buffer.concat(pieces.splice(0, head.length)),
    tail: Buffer.concat(pieces.splice(-2)),
    pieces,
  };
}

function aiSDK({ kind, deltas }) {
  const call = { toolCallId: "c", toolName: "write" };
  const [start, piece, end] =
    kind === "tool"
      ? [
          { type: "tool-input-start", ...call },
          (inputTextDelta) => ({ type: "tool-input-delta", toolCallId: "c", inputTextDelta }),
          { type: "tool-input-available", ...call, input: JSON.parse(deltas.join("")) },
        ]
      : [
          { type: `${kind}-start`, id: "0" },
          (delta) => ({ type: `${kind}-delta`, id: "0", delta }),
          { type: `${kind}-end`, id: "0" },
        ];
  return {
    type: "text/event-stream",
    head: sse({ type: "start" }, { type: "start-step" }, start),
    pieces: deltas.map((delta) => sse(piece(delta))),
    tail: Buffer.concat([sse(end, { type: "finish-step" }, { type: "finish" }), Buffer.from("data: [DONE]\n\n")]),
  };
}

function agUI({ kind, deltas }) {
  const run = { threadId: "t", runId: "r" };
  const [name, middle, fields, opening] = {
    text: ["TEXT_MESSAGE", "CONTENT", { messageId: "a" }, { role: "assistant" }],
    reasoning: ["REASONING_MESSAGE", "CONTENT", { messageId: "a" }, { role: "reasoning" }],
    tool: ["TOOL_CALL", "ARGS", { toolCallId: "c" }, { toolCallName: "write" }],
  }[kind];
  return {
    type: "text/event-stream",
    head: sse({ type: "RUN_STARTED", ...run }, { type: `${name}_START`, ...fields, ...opening }),
    pieces: deltas.map((delta) => sse({ type: `${name}_${middle}`, ...fields, delta })),
    tail: sse({ type: `${name}_END`, ...fields }, { type: "RUN_FINISHED", ...run }),
  };
}

const plain = ({ deltas }) => ({
  type: "application/octet-stream",
  head: "",
  pieces: deltas.map((delta) => Buffer.from(delta)),
  tail: "",
});

export const CONTENDERS = {
  octet: { title: "octet-chat", page: "octet", wire: octet },
  sdk: { title: "AI SDK + Streamdown", page: "ai-sdk", wire: aiSDK },
  throttled: { title: "the same, throttle 50", page: "ai-sdk", wire: aiSDK, options: { throttle: 50 } },
  tanstack: { title: "TanStack AI", page: "tanstack", wire: agUI },
  assistant: { title: "assistant-ui", page: "assistant-ui", wire: aiSDK },
  floor: { title: "plain-text floor", page: "floor", wire: plain },
};

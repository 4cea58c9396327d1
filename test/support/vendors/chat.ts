// Mocks of services that implement Chat Completions. In each, `check` validates a request, and `write` returns the events
// of a planned reply.
import { chunk } from "../streams.ts";
import { createId, checkOnlyFields, refuseIf, checkToolName, toolSchema, checkNoLoneSurrogates } from "./rules.ts";

function checkCommon({ messages, tools = [] }) {
  for (const tool of tools) toolSchema(tool.function.parameters);
  let unansweredIds = [];
  for (const { role, content, tool_calls: calls = [], tool_call_id } of messages) {
    if (role === "tool") {
      refuseIf(unansweredIds.shift() !== tool_call_id, "A result without its call");
      refuseIf(typeof content !== "string", "A tool message is text");
      continue;
    }
    refuseIf(unansweredIds.length, "A call without its result");
    refuseIf(!content?.length && !calls.length, "An empty message");
    unansweredIds = calls.map(({ id }) => id);
    for (const call of calls) {
      refuseIf(call.id.length > 40, `Bad id ${call.id}`);
      checkToolName(call.function.name);
      checkNoLoneSurrogates(JSON.parse(call.function.arguments));
    }
  }
  refuseIf(unansweredIds.length, "A call without its result");
}

function checkNoReasoning({ messages }) {
  for (const message of messages) checkOnlyFields(message, "role", "content", "tool_calls", "tool_call_id");
}

function checkRolesAlternate({ messages }) {
  // Each role is reduced to its first letter: system, user, assistant or tool.
  const roles = messages.map(({ role }) => role[0]).join("");
  refuseIf(!/^s?u(at+)*(au(at+)*)*$/.test(roles), `Conversation roles must alternate: ${roles}`);
}

/** `newId` creates the id of a tool call, and `toReasoningDeltas` converts reasoning text to deltas. */
function createWriter(newId: (index: number) => string, toReasoningDeltas = (_text) => []) {
  return ({ thinking, text, calls = [], reason }) => [
    ...(thinking ? toReasoningDeltas(thinking).map((delta) => chunk(delta)) : []),
    ...(text ? [chunk({ content: text })] : []),
    ...calls.flatMap(({ name, args }, index) => [
      chunk({ tool_calls: [{ index, id: newId(index), function: { name } }] }),
      chunk({ tool_calls: [{ index, function: { arguments: args } }] }),
    ]),
    chunk({}, reason ?? (calls.length ? "tool_calls" : "stop")),
    "[DONE]",
  ];
}

function createVendor(write, ...checks) {
  return {
    write,
    check(body) {
      for (const check of [checkCommon, ...checks]) check(body);
    },
  };
}

export const openAIChat = createVendor(
  createWriter(() => createId("call_")),
  checkNoReasoning,
);

export const mistral = createVendor(
  createWriter(() => createId("Mis")),
  checkNoReasoning,
  checkRolesAlternate,
  (body) => {
    checkOnlyFields(body, "model", "stream", "messages", "tools");
    for (const { tool_call_id: id } of body.messages) {
      refuseIf(id && !/^[a-zA-Z0-9]{9}$/.test(id), `Tool call id was ${id} but must have a length of 9.`);
    }
  },
);

/** vLLM with a strict chat template. Its call ids repeat, and contain characters that other vendors reject. */
export const template = createVendor(
  createWriter(
    (index) => `functions.tool:${index}`,
    (text) => [{ content: `<toReasoningDeltas>${text}</toReasoningDeltas>` }],
  ),
  checkRolesAlternate,
);

export const deepSeek = createVendor(
  createWriter(
    () => createId("call_00_".padEnd(50, "x")),
    (text) => [{ reasoning_content: text }],
  ),
  checkNoLoneSurrogates,
  ({ messages, tools }) => {
    for (const { role, reasoning_content, content } of messages) {
      refuseIf(
        tools && role === "assistant" && reasoning_content === undefined,
        "`reasoning_content` must be passed back",
      );
      refuseIf(Array.isArray(content), "unknown variant `image_url`");
    }
  },
);

const reasoningDetail = (fields) => ({
  reasoning_details: [{ type: "reasoning.text", format: "anthropic-claude-v1", index: 0, ...fields }],
});

export const openRouter = createVendor(
  createWriter(
    () => createId("toolu_"),
    (text) => [
      reasoningDetail({ text: text.slice(0, 2) }),
      reasoningDetail({ text: text.slice(2) }),
      reasoningDetail({ signature: `of ${text}` }),
    ],
  ),
  checkNoLoneSurrogates,
  ({ messages }) => {
    for (const { text, signature } of messages.flatMap((message) => message.reasoning_details ?? [])) {
      refuseIf(signature !== `of ${text}`, "Invalid `signature` in `thinking` block");
    }
    const ids = messages.flatMap((message) => message.tool_call_id ?? []);
    refuseIf(ids.some((id) => !/^[\w-]+$/.test(id)) || new Set(ids).size < ids.length, "Bad ids");
  },
);

export const workers = createVendor(
  createWriter(() => undefined),
  checkRolesAlternate,
  ({ messages, max_tokens }) => {
    refuseIf(!(max_tokens > 256), "The answer would be cut");
    for (const { content } of messages) refuseIf(content === null, "Content must be a string");
  },
);

import { chunk } from "../streams.ts";
import { fresh, onlyFields, refuseIf, toolName, toolSchema, wholeCharacters } from "./rules.ts";

function checkCommon({ messages, tools = [] }) {
  for (const tool of tools) toolSchema(tool.function.parameters);
  let waiting = [];
  for (const { role, content, tool_calls: calls = [], tool_call_id } of messages) {
    if (role === "tool") {
      refuseIf(waiting.shift() !== tool_call_id, "A result without its call");
      refuseIf(typeof content !== "string", "A tool message is text");
      continue;
    }
    refuseIf(waiting.length, "A call without its result");
    refuseIf(!content?.length && !calls.length, "An empty message");
    waiting = calls.map(({ id }) => id);
    for (const call of calls) {
      refuseIf(call.id.length > 40, `Bad id ${call.id}`);
      toolName(call.function.name);
      wholeCharacters(JSON.parse(call.function.arguments));
    }
  }
  refuseIf(waiting.length, "A call without its result");
}

function checkNoReasoning({ messages }) {
  for (const message of messages) onlyFields(message, "role", "content", "tool_calls", "tool_call_id");
}

function checkTakesTurns({ messages }) {
  const roles = messages.map(({ role }) => role[0]).join("");
  refuseIf(!/^s?u(at+)*(au(at+)*)*$/.test(roles), `Conversation roles must alternate: ${roles}`);
}

function writer(newId: (index: number) => string, think = (_text) => []) {
  return ({ thinking, text, calls = [], reason }) => [
    ...(thinking ? think(thinking).map((delta) => chunk(delta)) : []),
    ...(text ? [chunk({ content: text })] : []),
    ...calls.flatMap(({ name, args }, index) => [
      chunk({ tool_calls: [{ index, id: newId(index), function: { name } }] }),
      chunk({ tool_calls: [{ index, function: { arguments: args } }] }),
    ]),
    chunk({}, reason ?? (calls.length ? "tool_calls" : "stop")),
    "[DONE]",
  ];
}

const vendor = (write, ...checks) => ({ write, check: (body) => [checkCommon, ...checks].forEach((one) => one(body)) });

export const openAIChat = vendor(
  writer(() => fresh("call_")),
  checkNoReasoning,
);

export const mistral = vendor(
  writer(() => fresh("Mis")),
  checkNoReasoning,
  checkTakesTurns,
  (body) => {
    onlyFields(body, "model", "stream", "messages", "tools");
    for (const { tool_call_id: id } of body.messages) {
      refuseIf(id && !/^[a-zA-Z0-9]{9}$/.test(id), `Tool call id was ${id} but must have a length of 9.`);
    }
  },
);

/** vLLM with a strict template. Its ids repeat, and have characters that others refuse. */
export const template = vendor(
  writer(
    (index) => `functions.tool:${index}`,
    (text) => [{ content: `<think>${text}</think>` }],
  ),
  checkTakesTurns,
);

export const deepSeek = vendor(
  writer(
    () => fresh("call_00_".padEnd(50, "x")),
    (text) => [{ reasoning_content: text }],
  ),
  wholeCharacters,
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

const detail = (fields) => ({
  reasoning_details: [{ type: "reasoning.text", format: "anthropic-claude-v1", index: 0, ...fields }],
});

export const openRouter = vendor(
  writer(
    () => fresh("toolu_"),
    (text) => [
      detail({ text: text.slice(0, 2) }),
      detail({ text: text.slice(2) }),
      detail({ signature: `of ${text}` }),
    ],
  ),
  wholeCharacters,
  ({ messages }) => {
    for (const { text, signature } of messages.flatMap((message) => message.reasoning_details ?? [])) {
      refuseIf(signature !== `of ${text}`, "Invalid `signature` in `thinking` block");
    }
    const ids = messages.flatMap((message) => message.tool_call_id ?? []);
    refuseIf(ids.some((id) => !/^[\w-]+$/.test(id)) || new Set(ids).size < ids.length, "Bad ids");
  },
);

export const workers = vendor(
  writer(() => undefined),
  checkTakesTurns,
  ({ messages, max_tokens }) => {
    refuseIf(!(max_tokens > 256), "The answer would be cut");
    for (const { content } of messages) refuseIf(content === null, "Content must be a string");
  },
);

// A mock of Anthropic's Messages API. `check` validates a request, and `write` returns the events of a planned reply.
import { createHash } from "node:crypto";
import { createId, checkOnlyFields, refuseIf, checkToolName, toolSchema, checkNoLoneSurrogates } from "./rules.ts";

const ALLOWED_FIELDS = {
  text: ["text", "citations"],
  thinking: ["thinking", "signature"],
  image: ["source"],
  document: ["source", "title"],
  tool_use: ["id", "name", "input"],
  server_tool_use: ["id", "name", "input"],
  tool_result: ["tool_use_id", "content", "is_error"],
  web_search_tool_result: ["tool_use_id", "content"],
};

/** Signs thinking with everything before its message, so that any change there invalidates it. */
const signThinking = ({ system, tools, messages }, index) =>
  createHash("sha1")
    .update(JSON.stringify([system, tools, messages.slice(0, index)]))
    .digest("hex");

function check(body) {
  const { messages, tools = [], thinking, max_tokens } = body;
  checkNoLoneSurrogates(body);
  for (const tool of tools) if (!tool.type) toolSchema(tool.input_schema);
  refuseIf(thinking?.budget_tokens >= max_tokens, "`max_tokens` must be greater than `thinking.budget_tokens`");
  const ids = new Set();
  messages.forEach(({ role, content }, index) => {
    refuseIf(role !== (index % 2 ? "assistant" : "user") || !content.length, "Roles must alternate");
    const pluck = (blocks, type, field) => blocks.filter((block) => block.type === type).map((block) => block[field]);
    const callIds = pluck(messages[index - 1]?.content ?? [], "tool_use", "id");
    refuseIf(
      `${content.slice(0, callIds.length).map((block) => block.tool_use_id)}` !== `${callIds}`,
      "Results come first",
    );
    refuseIf(pluck(content, "tool_result", "type").length !== callIds.length, "A result without its call");
    refuseIf(content.at(-1).type === "thinking", "The final block cannot be `thinking`");
    const isTurnOver = messages
      .slice(index + 1)
      .some((later) => later.content.some(({ type }) => later.role === "user" && type !== "tool_result"));
    const searchResultIds = messages
      .slice(index)
      .flatMap((later) => pluck(later.content, "web_search_tool_result", "tool_use_id"));
    for (const block of content) {
      refuseIf(!ALLOWED_FIELDS[block.type], `Unknown block ${block.type}`);
      checkOnlyFields(block, "type", ...ALLOWED_FIELDS[block.type]);
      refuseIf(block.type === "text" && !block.text.trim(), "Text must not be blank");
      refuseIf(
        block.type === "server_tool_use" && isTurnOver && !searchResultIds.includes(block.id),
        "A search without its result",
      );
      refuseIf(block.type === "web_search_tool_result" && !ids.has(block.tool_use_id), "A result without its search");
      refuseIf(
        block.type === "thinking" && block.signature !== signThinking(body, index),
        `messages.${index}: Invalid \`signature\` in \`thinking\` block. It is bound to a different conversation.`,
      );
      if (!block.id) continue;
      refuseIf(!/^[\w-]+$/.test(block.id) || ids.has(block.id), `Bad id ${block.id}`);
      checkToolName(block.name);
      ids.add(block.id);
    }
  });
  const { role, content } = messages.at(-1);
  refuseIf(
    role === "assistant" && content.at(-1).type === "text",
    "This model does not support assistant message prefill.",
  );
}

function write({ thinking, searches, text, calls = [], reason }, body) {
  const { messages } = body;
  // A reply that continues a paused one belongs to the last message of the request.
  const replyIndex = messages.at(-1).role === "assistant" ? messages.length - 1 : messages.length;
  const lastSearchBlock = messages
    .findLast(({ role }) => role === "assistant")
    ?.content.findLast(({ type }) => type === "server_tool_use" || type === "web_search_tool_result");
  const searchResult = (id) => [{ type: "web_search_tool_result", tool_use_id: id, content: [] }];
  const id = createId("srvtoolu_");
  const citation = { type: "web_search_result_location", url: "https://example.com", encrypted_index: id };
  const pauses = searches === "pauses";
  // Each entry is a content block followed by its deltas.
  const blocks = [
    lastSearchBlock?.id && searchResult(lastSearchBlock.id),
    thinking && [{ type: "thinking", thinking: "" }, { thinking }, { signature: signThinking(body, replyIndex) }],
    searches && [{ type: "server_tool_use", id, name: "web_search" }, { partial_json: "{}" }],
    ...(pauses
      ? []
      : [
          searches && searchResult(id),
          searches && [{ type: "text" }, { citation }, { text: "As found" }],
          searches && [{ type: "text" }, { text: " " }],
          text && [{ type: "text" }, { text }],
          ...calls.map(({ name, args }) => [
            { type: "tool_use", id: createId("toolu_"), name },
            { partial_json: args },
          ]),
        ]),
  ].filter(Boolean);
  let stop_reason = calls.length ? "tool_use" : "end_turn";
  if (reason) stop_reason = "max_tokens";
  if (pauses) stop_reason = "pause_turn";
  return [
    { type: "message_start", message: { usage: { input_tokens: 10 } } },
    ...blocks.flatMap(([content_block, ...deltas], index) => [
      { type: "content_block_start", index, content_block },
      ...deltas.map((delta) => ({ type: "content_block_delta", index, delta })),
      { type: "content_block_stop", index },
    ]),
    { type: "message_delta", delta: { stop_reason }, usage: { output_tokens: 1 } },
    { type: "message_stop" },
  ];
}

export const claude = { check, write };

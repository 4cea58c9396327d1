import { createHash } from "node:crypto";
import { fresh, onlyFields, refuseIf, toolName, toolSchema, wholeCharacters } from "./rules.ts";

const FIELDS = {
  text: ["text", "citations"],
  thinking: ["thinking", "signature"],
  image: ["source"],
  document: ["source", "title"],
  tool_use: ["id", "name", "input"],
  server_tool_use: ["id", "name", "input"],
  tool_result: ["tool_use_id", "content", "is_error"],
  web_search_tool_result: ["tool_use_id", "content"],
};

/** Binds thinking to all that came before its message. */
const seal = ({ system, tools, messages }, at) =>
  createHash("sha1")
    .update(JSON.stringify([system, tools, messages.slice(0, at)]))
    .digest("hex");

function check(body) {
  const { messages, tools = [], thinking, max_tokens } = body;
  wholeCharacters(body);
  for (const tool of tools) if (!tool.type) toolSchema(tool.input_schema);
  refuseIf(thinking?.budget_tokens >= max_tokens, "`max_tokens` must be greater than `thinking.budget_tokens`");
  const ids = new Set();
  messages.forEach(({ role, content }, at) => {
    refuseIf(role !== (at % 2 ? "assistant" : "user") || !content.length, "Roles must alternate");
    const ofType = (blocks, type, field) => blocks.filter((block) => block.type === type).map((block) => block[field]);
    const asked = ofType(messages[at - 1]?.content ?? [], "tool_use", "id");
    refuseIf(
      `${content.slice(0, asked.length).map((block) => block.tool_use_id)}` !== `${asked}`,
      "Results come first",
    );
    refuseIf(ofType(content, "tool_result", "type").length !== asked.length, "A result without its call");
    refuseIf(content.at(-1).type === "thinking", "The final block cannot be `thinking`");
    const isOver = messages
      .slice(at + 1)
      .some((later) => later.content.some(({ type }) => later.role === "user" && type !== "tool_result"));
    const found = messages.slice(at).flatMap((later) => ofType(later.content, "web_search_tool_result", "tool_use_id"));
    for (const block of content) {
      refuseIf(!FIELDS[block.type], `Unknown block ${block.type}`);
      onlyFields(block, "type", ...FIELDS[block.type]);
      refuseIf(block.type === "text" && !block.text.trim(), "Text must not be blank");
      refuseIf(block.type === "server_tool_use" && isOver && !found.includes(block.id), "A search without its result");
      refuseIf(block.type === "web_search_tool_result" && !ids.has(block.tool_use_id), "A result without its search");
      refuseIf(
        block.type === "thinking" && block.signature !== seal(body, at),
        `messages.${at}: Invalid \`signature\` in \`thinking\` block. It is bound to a different conversation.`,
      );
      if (!block.id) continue;
      refuseIf(!/^[\w-]+$/.test(block.id) || ids.has(block.id), `Bad id ${block.id}`);
      toolName(block.name);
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
  const isResumed = messages.at(-1).role === "assistant";
  const pending = messages
    .findLast(({ role }) => role === "assistant")
    ?.content.findLast(({ type }) => type === "server_tool_use" || type === "web_search_tool_result");
  const found = (id) => [{ type: "web_search_tool_result", tool_use_id: id, content: [] }];
  const id = fresh("srvtoolu_");
  const citation = { type: "web_search_result_location", url: "https://example.com", encrypted_index: id };
  const pauses = searches === "pauses";
  const blocks = [
    pending?.id && found(pending.id),
    thinking && [
      { type: "thinking", thinking: "" },
      { thinking },
      { signature: seal(body, messages.length - Number(isResumed)) },
    ],
    searches && [{ type: "server_tool_use", id, name: "web_search" }, { partial_json: "{}" }],
    ...(pauses
      ? []
      : [
          searches && found(id),
          searches && [{ type: "text" }, { citation }, { text: "As found" }],
          searches && [{ type: "text" }, { text: " " }],
          text && [{ type: "text" }, { text }],
          ...calls.map(({ name, args }) => [{ type: "tool_use", id: fresh("toolu_"), name }, { partial_json: args }]),
        ]),
  ].filter(Boolean);
  const stop_reason = pauses ? "pause_turn" : reason ? "max_tokens" : calls.length ? "tool_use" : "end_turn";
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

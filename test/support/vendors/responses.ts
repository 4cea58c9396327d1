import { createId, refuseIf, checkToolName, toolSchema } from "./rules.ts";

/**
 * Creates a mock of OpenAI's Responses API. `check` validates a request, and `write` returns the events of a planned
 * reply. The mock remembers the items that it has written. To make it accept a recording's items, pass its events to `learn`.
 */
export function createResponses() {
  const itemAfterReasoning = new Map();

  function learn(events) {
    const items = events.filter(({ type }) => type === "response.output_item.done").map(({ item }) => item);
    for (const [index, item] of items.entries()) {
      if (item.type === "reasoning") itemAfterReasoning.set(item.id, items[index + 1]);
    }
    return events;
  }

  function check({ input, tools = [] }) {
    for (const tool of tools) if (tool.type === "function") toolSchema(tool.parameters);
    const unansweredIds = new Set();
    input.forEach((item, index) => {
      const next = input[index + 1];
      if (item.type === "reasoning") {
        const expectedNext = itemAfterReasoning.get(item.id);
        const follows =
          expectedNext?.type === "function_call"
            ? next?.type === expectedNext.type
            : expectedNext && next?.id === expectedNext.id;
        refuseIf(!follows, `Item '${item.id}' was provided without its required following item.`);
      } else if (item.id && [...itemAfterReasoning.values()].some((following) => following?.id === item.id)) {
        refuseIf(
          input[index - 1]?.type !== "reasoning",
          `Item '${item.id}' was provided without its 'reasoning' item.`,
        );
      }
      if (item.role) refuseIf(unansweredIds.size && item.role === "user", "No tool output found for function call");
      if (item.role === "assistant") refuseIf(item.type !== "message", "Cannot determine the type of the item");
      if (item.type === "function_call") {
        refuseIf(item.call_id.length > 64, `Bad id ${item.call_id}`);
        checkToolName(item.name);
        unansweredIds.add(item.call_id);
      }
      if (item.type === "function_call_output") refuseIf(!unansweredIds.delete(item.call_id), "No tool call found");
    });
    refuseIf(unansweredIds.size, "No tool output found for function call");
  }

  function write({ thinking, searches, text, calls = [], reason }) {
    const items = [
      thinking && { type: "reasoning", id: createId("rs_"), summary: [], encrypted_content: thinking },
      searches && { type: "web_search_call", id: createId("ws_"), status: "completed", action: { type: "search" } },
      text && { type: "message", id: createId("msg_"), role: "assistant", content: [{ type: "output_text", text }] },
      ...calls.map(({ name, args }) => ({
        type: "function_call",
        id: createId("fc_"),
        call_id: createId("call_"),
        name,
        arguments: args,
      })),
    ].filter(Boolean);
    const end = reason
      ? { type: "response.incomplete", response: { incomplete_details: { reason: "max_output_tokens" } } }
      : { type: "response.completed", response: { status: "completed" } };
    const events = items.flatMap((item, output_index) => [
      { type: "response.output_item.added", output_index, item },
      ...(item.content ? [{ type: "response.output_text.delta", output_index, delta: text }] : []),
      { type: "response.output_item.done", output_index, item },
    ]);
    return learn([...events, end]);
  }

  return { check, write, learn };
}

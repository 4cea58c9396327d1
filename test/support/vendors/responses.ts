import { fresh, refuseIf, toolName, toolSchema } from "./rules.ts";

/** Knows the items that it has made. For a recording, call `learn` with its events. */
export function createResponses() {
  const ledTo = new Map();

  function learn(events) {
    const items = events.filter(({ type }) => type === "response.output_item.done").map(({ item }) => item);
    items.forEach((item, index) => item.type === "reasoning" && ledTo.set(item.id, items[index + 1]));
    return events;
  }

  function check({ input, tools = [] }) {
    for (const tool of tools) if (tool.type === "function") toolSchema(tool.parameters);
    const waiting = new Set();
    input.forEach((item, index) => {
      const next = input[index + 1];
      if (item.type === "reasoning") {
        const wanted = ledTo.get(item.id);
        const follows =
          wanted?.type === "function_call" ? next?.type === wanted.type : wanted && next?.id === wanted.id;
        refuseIf(!follows, `Item '${item.id}' was provided without its required following item.`);
      } else if (item.id && [...ledTo.values()].some((led) => led?.id === item.id)) {
        refuseIf(
          input[index - 1]?.type !== "reasoning",
          `Item '${item.id}' was provided without its 'reasoning' item.`,
        );
      }
      if (item.role) refuseIf(waiting.size && item.role === "user", "No tool output found for function call");
      if (item.role === "assistant") refuseIf(item.type !== "message", "Cannot determine the type of the item");
      if (item.type === "function_call") {
        refuseIf(item.call_id.length > 64, `Bad id ${item.call_id}`);
        toolName(item.name);
        waiting.add(item.call_id);
      }
      if (item.type === "function_call_output") refuseIf(!waiting.delete(item.call_id), "No tool call found");
    });
    refuseIf(waiting.size, "No tool output found for function call");
  }

  function write({ thinking, searches, text, calls = [], reason }) {
    const items = [
      thinking && { type: "reasoning", id: fresh("rs_"), summary: [], encrypted_content: thinking },
      searches && { type: "web_search_call", id: fresh("ws_"), status: "completed", action: { type: "search" } },
      text && { type: "message", id: fresh("msg_"), role: "assistant", content: [{ type: "output_text", text }] },
      ...calls.map(({ name, args }) => ({
        type: "function_call",
        id: fresh("fc_"),
        call_id: fresh("call_"),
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

import type { ContentPart } from "../../message/openai-messages.ts";
import type { Model } from "../model.ts";
import { inOrder, toolsField, type AssistantTurn, type Conversation } from "./conversation.ts";
import { createProvider, type ProviderOptions } from "./provider.ts";

// Kept items come back from the browser, which must not be able to slip in a system message as one.
const OUTPUT_ITEM = /^(reasoning|compaction|mcp_list_tools|tool_search_output|(?!function_)\w+_call)$/;

function userPart(part: ContentPart): object {
  if (part.type === "text") return { type: "input_text", text: part.text };
  if (part.type === "image_url") return { type: "input_image", image_url: part.image_url.url, detail: "auto" };
  const { filename = "file.pdf", file_data } = part.file;
  return { type: "input_file", ...(file_data.startsWith("data:") ? { filename, file_data } : { file_url: file_data }) };
}

function assistantItems(turn: AssistantTurn): object[] {
  const items: Record<string, unknown>[] = [];
  let phase: unknown;
  for (const piece of inOrder(turn)) {
    if ("text" in piece) items.push({ role: "assistant", content: piece.text, phase });
    else if ("call" in piece) {
      items.push({
        type: "function_call",
        call_id: piece.call.id,
        name: piece.call.name,
        arguments: piece.call.arguments,
      });
    } else if (piece.item.type === "phase") phase = piece.item.phase;
    else if (OUTPUT_ITEM.test(String(piece.item.type)) && !("role" in piece.item)) items.push(piece.item);
  }
  // Reasoning is refused without the item that it led to, which a stop can take away.
  while (items.at(-1)?.type === "reasoning") items.pop();
  return [
    ...items,
    ...turn.calls.map(({ id, result }) => ({ type: "function_call_output", call_id: id, output: result })),
  ];
}

function body({ model, system, turns, tools, params }: Conversation): object {
  return {
    model,
    stream: true,
    ...(system && { instructions: system }),
    // Without a stored response to point to, reasoning can only come back in its encrypted form.
    ...(params.store === false && { include: ["reasoning.encrypted_content"] }),
    ...params,
    input: turns.flatMap((turn) =>
      turn.role === "user" ? { role: "user", content: turn.content.map(userPart) } : assistantItems(turn),
    ),
    ...toolsField(
      params,
      tools.map((tool) => ({ type: "function", ...tool, strict: false })),
    ),
  };
}

/**
 * OpenAI's Responses API.
 *
 * @example
 * openaiResponses({ apiKey, model: "gpt-5", params: { reasoning: { summary: "auto" } } })
 */
export function openaiResponses(options: ProviderOptions): Model {
  const baseURL = "https://api.openai.com/v1";
  return createProvider(
    { name: "openaiResponses", baseURL, gatewayPath: "openai", path: () => "responses", body },
    options,
  );
}

import type { ContentPart } from "../message/openai-messages.ts";
import type { Model } from "../model/model.ts";
import { toOpenAIFormat } from "../model/schemas/output-schemas.ts";
import { chatQuirks, normalizeTurnOrder, ROLE_ORDER_FIXES } from "./compatibles.ts";
import { getResultParts, buildToolsField, type AssistantTurn, type Conversation } from "./conversation.ts";
import { createProvider, type ProviderOptions } from "./provider.ts";
import { createDropStateFix } from "./request-fixes.ts";
import { toArray, pickStringFields, type StateSanitizer } from "./signatures.ts";
import { getOrderedTurnItems } from "./turns.ts";

type Item = Record<string, unknown>;

const OUTPUT_ITEM = /^(reasoning|compaction|mcp_list_tools|tool_search_output|\w+_call)$/;

const admit: StateSanitizer = (item) => {
  if (item.type === "phase") return pickStringFields(item, "type", "id", "phase");
  if (item.type !== "reasoning") return undefined;
  const texts = (list: unknown, type: string) =>
    toArray(list).map((one) => ({ type, text: pickStringFields(one, "text").text ?? "" }));
  const plain = {
    type: item.type,
    summary: texts(item.summary, "summary_text"),
    ...(!!item.content && { content: texts(item.content, "reasoning_text") }),
  };
  // An id alone would name whatever is stored under it.
  if (item.encrypted_content && typeof item.encrypted_content === "string")
    return { ...plain, ...pickStringFields(item, "id", "encrypted_content") };
  return plain.content?.length ? plain : undefined;
};

function userPart(part: ContentPart): object {
  if (part.type === "text") return { type: "input_text", text: part.text };
  if (part.type === "image_url") return { type: "input_image", image_url: part.image_url.url, detail: "auto" };
  const { filename = "file.pdf", file_data } = part.file;
  return { type: "input_file", ...(file_data.startsWith("data:") ? { filename, file_data } : { file_url: file_data }) };
}

/**
 * Reasoning that has its id needs the item that it led to, and a message there needs its own id. A stop can take that
 * item away, and chats of the first release have no message ids.
 */
function dropLastReasoning(items: Item[]) {
  while (items.at(-1)?.type === "reasoning") items.pop();
}

function assistantItems(turn: AssistantTurn): Item[] {
  const items: Item[] = [];
  let head: Item = {};
  for (const piece of getOrderedTurnItems(turn)) {
    if ("text" in piece) {
      const message = { type: "message", role: "assistant", phase: head.phase };
      if (head.id && items.at(-1)?.type === "reasoning") {
        const content = [{ type: "output_text", text: piece.text, annotations: [] }];
        items.push({ ...message, id: head.id, status: "completed", content });
      } else {
        dropLastReasoning(items);
        items.push({ ...message, content: piece.text });
      }
      head = {};
    } else if ("call" in piece) {
      // The reasoning led to a message that stayed empty.
      if (head.id) dropLastReasoning(items);
      head = {};
      const { id, name, arguments: args } = piece.call;
      items.push({ type: "function_call", call_id: id, name, arguments: args });
    } else if (piece.item.type === "phase") head = piece.item;
    else if (OUTPUT_ITEM.test(String(piece.item.type))) items.push(piece.item);
  }
  dropLastReasoning(items);
  return items;
}

function body(conversation: Conversation): object {
  const { model, system, tools, params, schema } = conversation;
  return {
    model,
    stream: true,
    ...(system && { instructions: system }),
    // Without a stored response to point to, reasoning can only come back in its encrypted form.
    ...(params.store === false && { include: ["reasoning.encrypted_content"] }),
    ...params,
    ...(schema && { text: { ...(params.text as object), format: { type: "json_schema", ...toOpenAIFormat(schema) } } }),
    input: normalizeTurnOrder(conversation, /^.{1,64}$/).flatMap((turn): Item[] => {
      if (turn.role === "user") return [{ role: "user", content: turn.content.map(userPart) }];
      const outputs = turn.calls.map((call) => ({
        type: "function_call_output",
        call_id: call.id,
        output: getResultParts(call, conversation)?.map(userPart) ?? call.result,
      }));
      return [...assistantItems(turn), ...outputs];
    }),
    ...buildToolsField(
      params,
      tools.map((tool) => ({ type: "function", ...tool, strict: false })),
    ),
  };
}

/**
 * OpenAI's Responses API, which is the one that its current models take tools by.
 *
 * @example
 * openaiResponses({ apiKey, model, params: { reasoning: { summary: "auto" } } })
 */
export function openaiResponses(options: ProviderOptions): Model {
  return createProvider(
    {
      name: "openaiResponses",
      baseURL: "https://api.openai.com/v1",
      gatewayPath: "openai",
      path: () => "responses",
      body: (conversation) => body(chatQuirks(conversation, options.baseURL)),
      admit,
      // Stored items expire, and encrypted ones belong to one account and one family of models.
      remedies: [
        createDropStateFix(/encrypted.content|Item .*(not found|provided without)|'reasoning'/i),
        ...ROLE_ORDER_FIXES,
      ],
    },
    options,
  );
}

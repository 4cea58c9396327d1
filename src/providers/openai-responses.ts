import type { ContentPart } from "../message/openai-messages.ts";
import type { Model } from "../model/model.ts";
import { toOpenAIFormat } from "../model/schemas/output-schemas.ts";
import { normalizeTurnOrder, ROLE_ORDER_FIXES } from "./compatibles.ts";
import {
  buildToolsField,
  getResultParts,
  type AssistantTurn,
  type Conversation,
  type StateItem,
  type Turn,
} from "./conversation.ts";
import { createProvider, type ProviderOptions } from "./provider.ts";
import { addQuirks, getKnownQuirks } from "./quirks.ts";
import { createDropStateFix, type RequestFix } from "./request-fixes.ts";
import { pickStringFields, toArray } from "./signatures.ts";
import { getOrderedTurnItems } from "./turns.ts";

/** An entry in a request's `input` list. */
type InputItem = Record<string, unknown>;

const CALL_ID_PATTERN = /^.{1,64}$/;
/** The types of output item that are sent back as input, besides the calls of built-in tools. */
const REPLAYED_ITEM_TYPES = new Set(["reasoning", "compaction", "mcp_list_tools", "tool_search_output"]);
const BUILT_IN_CALL_TYPE = /^\w+_call$/;

const FIXES: RequestFix[] = [
  // Items that OpenAI stores expire, and encrypted ones work only for one account and one family of models.
  createDropStateFix(/encrypted.content|Item .*(not found|provided without)|'reasoning'/i),
  ...ROLE_ORDER_FIXES,
];

/**
 * Creates a model that calls OpenAI's Responses API. OpenAI's current models need this API to use tools.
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
      getPath: () => "responses",
      buildBody(conversation) {
        const knownQuirks = getKnownQuirks(conversation.model, options.baseURL);
        return buildBody(addQuirks(conversation, knownQuirks));
      },
      sanitizeState,
      fixes: FIXES,
    },
    options,
  );
}

function buildBody(conversation: Conversation): object {
  const { model, system, tools, params, schema } = conversation;
  const format = schema && { type: "json_schema", ...toOpenAIFormat(schema) };
  const turns = normalizeTurnOrder(conversation, CALL_ID_PATTERN);
  const functionTools = tools.map((tool) => ({ type: "function", ...tool, strict: false }));
  return {
    model,
    stream: true,
    ...(system && { instructions: system }),
    // If OpenAI does not store the response, its reasoning can be sent back only in encrypted form.
    ...(params.store === false && { include: ["reasoning.encrypted_content"] }),
    ...params,
    ...(format && { text: { ...(params.text as object), format } }),
    input: turns.flatMap((turn) => toInputItems(turn, conversation)),
    ...buildToolsField(params, functionTools),
  };
}

function toInputItems(turn: Turn, conversation: Conversation): InputItem[] {
  if (turn.role === "user") return [{ role: "user", content: turn.content.map(toInputPart) }];
  const results = turn.calls.map((call) => ({
    type: "function_call_output",
    call_id: call.id,
    output: getResultParts(call, conversation)?.map(toInputPart) ?? call.result,
  }));
  return [...toAssistantItems(turn), ...results];
}

function toInputPart(part: ContentPart): object {
  if (part.type === "text") return { type: "input_text", text: part.text };
  if (part.type === "image_url") return { type: "input_image", image_url: part.image_url.url, detail: "auto" };
  const { filename = "file.pdf", file_data: url } = part.file;
  if (url.startsWith("data:")) return { type: "input_file", filename, file_data: url };
  return { type: "input_file", file_url: url };
}

/**
 * Rebuilds the output items of an earlier answer. OpenAI accepts a reasoning item with an id only if the item that it led
 * to follows it, and a message in that position needs its own id. Reasoning is dropped where that cannot be met: stopping
 * an answer can remove the following item, and chats saved by version 0.1 have no message ids.
 */
function toAssistantItems(turn: AssistantTurn): InputItem[] {
  const items: InputItem[] = [];
  // The parser stores a "phase" item before a message's text, if that message's `id` or `phase` must be sent back.
  let messageInfo: StateItem = {};

  for (const entry of getOrderedTurnItems(turn)) {
    if ("text" in entry) {
      const message = { type: "message", role: "assistant", phase: messageInfo.phase };
      if (messageInfo.id && items.at(-1)?.type === "reasoning") {
        const content = [{ type: "output_text", text: entry.text, annotations: [] }];
        items.push({ ...message, id: messageInfo.id, status: "completed", content });
      } else {
        dropTrailingReasoning(items);
        items.push({ ...message, content: entry.text });
      }
      messageInfo = {};
    } else if ("call" in entry) {
      // An unused message id means that the reasoning led to an empty message, and not to this call.
      if (messageInfo.id) dropTrailingReasoning(items);
      messageInfo = {};
      const { call } = entry;
      items.push({ type: "function_call", call_id: call.id, name: call.name, arguments: call.arguments });
    } else if (entry.item.type === "phase") {
      messageInfo = entry.item;
    } else if (isReplayedItem(entry.item)) {
      items.push(entry.item);
    }
  }
  dropTrailingReasoning(items);
  return items;
}

function dropTrailingReasoning(items: InputItem[]): void {
  while (items.at(-1)?.type === "reasoning") items.pop();
}

function isReplayedItem(item: StateItem): boolean {
  const type = String(item.type);
  return REPLAYED_ITEM_TYPES.has(type) || BUILT_IN_CALL_TYPE.test(type);
}

/** Reduces an unsigned state item, which the browser could have forged, to the fields that are safe to send. */
function sanitizeState(item: StateItem): StateItem | undefined {
  if (item.type === "phase") return pickStringFields(item, "type", "id", "phase");
  if (item.type !== "reasoning") return undefined;

  const summary = sanitizeTextParts(item.summary, "summary_text");
  const content = item.content ? sanitizeTextParts(item.content, "reasoning_text") : undefined;
  const reasoning = { type: "reasoning", summary, ...(content && { content }) };
  // The id is allowed only together with encrypted content. Alone, it could name any item that OpenAI has stored.
  if (item.encrypted_content && typeof item.encrypted_content === "string") {
    return { ...reasoning, ...pickStringFields(item, "id", "encrypted_content") };
  }
  return content?.length ? reasoning : undefined;
}

function sanitizeTextParts(parts: unknown, type: string): object[] {
  return toArray(parts).map((part) => ({ type, text: pickStringFields(part, "text").text ?? "" }));
}

import { parseDataURL } from "../utils/data-url.ts";
import { ERROR_PREFIX, type ContentPart } from "../message/openai-messages.ts";
import type { Model } from "../model/model.ts";
import { toAnthropicSchema } from "../model/schemas/output-schemas.ts";
import { getResultParts, buildToolsField, type AssistantTurn, type Conversation, type Turn } from "./conversation.ts";
import { createProvider, type ProviderOptions } from "./provider.ts";
import { quirkRemedy, createDropStateFix, type RequestFix } from "./request-fixes.ts";
import { toArray, pickStringFields, type StateSanitizer } from "./signatures.ts";
import { endingWithUser, getOrderedTurnItems, mergeRoles, startingWithUser, withCallIds } from "./turns.ts";

type AnthropicOptions = ProviderOptions & {
  /** Caches the prompt and the conversation so far, for five minutes or for `"1h"`. */
  cache?: boolean | "5m" | "1h" | undefined;
};

type Block = Record<string, unknown> & { text?: string };

const ANSWER_TOKENS = 8192;
const OUTPUT_LIMIT = /max_tokens: \d+ > (\d+)/;

function source(url: string): object {
  const inline = parseDataURL(url);
  return inline ? { type: "base64", media_type: inline.mediaType, data: inline.base64 } : { type: "url", url };
}

function userBlock(part: ContentPart): Block {
  if (part.type === "text") return { type: "text", text: part.text };
  if (part.type === "image_url") return { type: "image", source: source(part.image_url.url) };
  return { type: "document", source: source(part.file.file_data), title: part.file.filename };
}

function assistantBlocks(turn: AssistantTurn, paired: Set<unknown>): Block[] {
  const blocks: Block[] = [];
  for (const piece of getOrderedTurnItems(turn)) {
    const lastText = blocks.at(-1)?.type === "text" ? blocks.at(-1) : undefined;
    if ("text" in piece) {
      if (piece.text.trim()) blocks.push({ type: "text", text: piece.text });
      // A block of white space alone is refused.
      else if (lastText) lastText.text += piece.text;
    } else if ("call" in piece) {
      blocks.push({
        type: "tool_use",
        id: piece.call.id,
        name: piece.call.name,
        input: JSON.parse(piece.call.arguments),
      });
    } else {
      const { item } = piece;
      const callId = String(item.type).endsWith("tool_use") ? item.id : item.tool_use_id;
      if (item.type === "text_end" && lastText) lastText.citations ??= item.citations;
      if (item.type !== "text_end" && item.type !== "left_out" && (!callId || paired.has(callId))) blocks.push(item);
    }
  }
  // A stop can leave thinking at the end of a message, where it is refused.
  while (String(blocks.at(-1)?.type).endsWith("thinking")) blocks.pop();
  return blocks;
}

/** The ids of Anthropic's own calls that have a result, or that it will still run because the turn is not over. */
function pairedCalls(turns: Turn[]): Set<unknown> {
  const lastUser = turns.findLastIndex(({ role }) => role === "user");
  const made = new Set<unknown>();
  const paired = new Set<unknown>();
  turns.forEach((turn, index) => {
    for (const { item, sealed } of turn.role === "user" ? [] : turn.kept) {
      // Anthropic runs a call that has no result, so the browser must not be able to make one up.
      if (item.id) (index > lastUser && sealed ? paired : made).add(item.id);
      if (made.has(item.tool_use_id)) paired.add(item.tool_use_id);
    }
  });
  return paired;
}

/** A reply that Anthropic paused among its own calls goes back as it is, also to a model that takes no prefill. */
function isPaused(turn: Turn | undefined): boolean {
  return turn?.role === "assistant" && turn.kept.some(({ item }) => /_tool_(use|result)$/.test(String(item.type)));
}

function messagesOf(conversation: Conversation): object[] {
  const opened = startingWithUser(withCallIds(conversation.turns, /^[\w-]{1,64}$/));
  const turns =
    conversation.quirks.includes("ends with the user") && !isPaused(opened.at(-1)) ? endingWithUser(opened) : opened;
  const paired = pairedCalls(turns);
  const messages = mergeRoles(
    turns.flatMap((turn): [string, Block[]][] => {
      if (turn.role === "user") return [["user", turn.content.map(userBlock)]];
      const results = turn.calls.map((call) => ({
        type: "tool_result",
        tool_use_id: call.id,
        content: getResultParts(call, conversation)?.map(userBlock) ?? call.result,
        ...(call.result.startsWith(ERROR_PREFIX) && { is_error: true }),
      }));
      return [
        ["assistant", assistantBlocks(turn, paired)],
        ["user", results],
      ];
    }),
  );
  // A reply that is to be continued may not end in white space.
  const lastBlock = messages.at(-1)?.[0] === "assistant" ? messages.at(-1)?.[1].at(-1) : undefined;
  if (lastBlock?.text) lastBlock.text = lastBlock.text.trimEnd();
  return messages.map(([role, content]) => ({ role, content }));
}

function body(conversation: Conversation, cache: AnthropicOptions["cache"]): object {
  const { model, system, tools, params, schema } = conversation;
  const format = schema && { type: "json_schema", schema: toAnthropicSchema(schema) };
  const cache_control = cache ? { type: "ephemeral", ...(cache !== true && { ttl: cache }) } : undefined;
  return {
    model,
    stream: true,
    // The limit counts the thinking too.
    max_tokens: ANSWER_TOKENS + (Number(Object(params.thinking).budget_tokens) || 0),
    // The mark on the prompt serves every chat, and the one on the request serves this chat's next turn.
    ...(system && { system: cache ? [{ type: "text", text: system, cache_control }] : system }),
    cache_control,
    ...params,
    ...(format && { output_config: { ...(params.output_config as object), format } }),
    messages: messagesOf(conversation),
    ...buildToolsField(
      params,
      tools.map(({ name, description, parameters }) => ({ name, description, input_schema: parameters })),
    ),
  };
}

const admit: StateSanitizer = (item) => {
  switch (item.type) {
    case "thinking":
    case "redacted_thinking":
      return pickStringFields(item, "type", "thinking", "signature", "data");
    case "text_end": {
      const found = toArray(item.citations).map((one) =>
        pickStringFields(one, "type", "url", "title", "cited_text", "encrypted_index"),
      );
      const citations = found.filter(({ encrypted_index }) => encrypted_index);
      return { type: item.type, ...(citations.length && { citations }) };
    }
    case "server_tool_use":
      return item.name === "web_search" && typeof item.id === "string" && item.id
        ? { ...pickStringFields(item, "type", "id", "name"), input: pickStringFields(item.input, "query") }
        : undefined;
    case "web_search_tool_result": {
      const pages = toArray(item.content).map((page) =>
        pickStringFields(page, "url", "title", "page_age", "encrypted_content"),
      );
      const content = pages
        .filter((page) => page.encrypted_content)
        .map((page) => ({ type: "web_search_result", ...page }));
      return item.tool_use_id && typeof item.tool_use_id === "string"
        ? { ...pickStringFields(item, "type", "tool_use_id"), content }
        : undefined;
    }
    default:
      return undefined;
  }
};

const REMEDIES: RequestFix[] = [
  {
    // A tool loop that another model began has no thinking to show.
    refusal: /Expected `thinking` or `redacted_thinking`|must start with a thinking block/,
    apply: (conversation) => ({ ...conversation, params: { ...conversation.params, thinking: undefined } }),
  },
  // Thinking is bound to the prompt, the tools and the history before it, and to the account.
  createDropStateFix(
    /bound to a different conversation|Invalid `(signature|data)` in|thinking` blocks.*modified/,
    "thinking",
  ),
  createDropStateFix(/citation|document.index|encrypted_|server_tool_use|_tool_result/i),
  quirkRemedy("ends with the user", /prefill|must end with a user message/),
  {
    // Our own default can pass the model's limit. The app's own value comes after it, and stays.
    refusal: OUTPUT_LIMIT,
    apply: (conversation, refusal) => ({
      ...conversation,
      params: { max_tokens: Number(OUTPUT_LIMIT.exec(refusal)?.[1]), ...conversation.params },
    }),
  },
];

/**
 * Anthropic's Messages API. Unless `params` sets `max_tokens`, it is 8192 above any thinking budget.
 *
 * @example
 * anthropic({ apiKey: process.env.ANTHROPIC_API_KEY, model, cache: true })
 */
export function anthropic(options: AnthropicOptions): Model {
  return createProvider(
    {
      name: "anthropic",
      baseURL: "https://api.anthropic.com/v1",
      gatewayPath: "anthropic/v1",
      headers: { "anthropic-version": "2023-06-01" },
      keyHeader: () => "x-api-key",
      // Anthropic's own SDK takes a base URL without the version, so people pass both kinds.
      path: () => (options.baseURL && !/\/v\d\w*\/*(\?|$)/.test(options.baseURL) ? "v1/messages" : "messages"),
      body: (conversation) => body(conversation, options.cache),
      remedies: REMEDIES,
      admit,
      pauses: true,
    },
    options,
  );
}

import type { Model } from "../model/model.ts";
import { toAnthropicSchema } from "../model/schemas/output-schemas.ts";
import { buildAnthropicMessages } from "./anthropic-messages.ts";
import { buildToolsField, type Conversation, type StateItem } from "./conversation.ts";
import { createProvider, type ProviderOptions } from "./provider.ts";
import { createDropStateFix, createQuirkFix, type RequestFix } from "./request-fixes.ts";
import { pickStringFields, toArray } from "./signatures.ts";

/** The options of `anthropic`. */
export type AnthropicOptions = ProviderOptions & {
  /** Caches the system prompt and the conversation so far: for five minutes with `true` or `"5m"`, or an hour with `"1h"`. */
  cache?: boolean | "5m" | "1h" | undefined;
};

const DEFAULT_ANSWER_TOKENS = 8192;
/** Matches the error for a `max_tokens` that is too high, and captures the model's limit. */
const MAX_TOKENS_ERROR = /max_tokens: \d+ > (\d+)/;
const ENDS_WITH_API_VERSION = /\/v\d\w*\/*(\?|$)/;

const FIXES: RequestFix[] = [
  {
    // With thinking on, a tool loop must start with a thinking block. One that another model began has none.
    errorPattern: /Expected `thinking` or `redacted_thinking`|must start with a thinking block/,
    apply: (conversation) => ({ ...conversation, params: { ...conversation.params, thinking: undefined } }),
  },
  // A thinking block is valid only for the same account, system prompt, tools and preceding messages.
  createDropStateFix(
    /bound to a different conversation|Invalid `(signature|data)` in|thinking` blocks.*modified/,
    "thinking",
  ),
  createDropStateFix(/citation|document.index|encrypted_|server_tool_use|_tool_result/i),
  createQuirkFix("ends with the user", /prefill|must end with a user message/),
  {
    // The default `max_tokens` can exceed the model's limit. The app's params are spread last, so its own value stays.
    errorPattern: MAX_TOKENS_ERROR,
    apply(conversation, errorMessage) {
      const modelLimit = Number(MAX_TOKENS_ERROR.exec(errorMessage)?.[1]);
      return { ...conversation, params: { max_tokens: modelLimit, ...conversation.params } };
    },
  },
];

/**
 * Creates a model that calls Anthropic's Messages API. Unless `params` sets `max_tokens`, it is 8192 plus any thinking
 * budget.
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
      getKeyHeaderName: () => "x-api-key",
      // Anthropic's SDK takes a base URL without the version, so developers pass URLs both with and without it.
      getPath: () => (options.baseURL && !ENDS_WITH_API_VERSION.test(options.baseURL) ? "v1/messages" : "messages"),
      buildBody: (conversation) => buildBody(conversation, options.cache),
      fixes: FIXES,
      sanitizeState,
      canPause: true,
    },
    options,
  );
}

function buildBody(conversation: Conversation, cache: AnthropicOptions["cache"]): object {
  const { model, system, tools, params, schema } = conversation;
  const format = schema && { type: "json_schema", schema: toAnthropicSchema(schema) };
  const thinkingBudget = Number(Object(params.thinking).budget_tokens) || 0;
  const cacheControl = toCacheControl(cache);
  const appTools = tools.map(({ name, description, parameters }) => ({ name, description, input_schema: parameters }));
  return {
    model,
    stream: true,
    // Thinking counts toward `max_tokens`.
    max_tokens: DEFAULT_ANSWER_TOKENS + thinkingBudget,
    // The cache breakpoint on the system prompt serves every chat. The one on the request serves this chat's next turn.
    ...(system && { system: cacheControl ? [{ type: "text", text: system, cache_control: cacheControl }] : system }),
    cache_control: cacheControl,
    ...params,
    ...(format && { output_config: { ...(params.output_config as object), format } }),
    messages: buildAnthropicMessages(conversation),
    ...buildToolsField(params, appTools),
  };
}

function toCacheControl(cache: AnthropicOptions["cache"]): object | undefined {
  if (!cache) return undefined;
  return cache === true ? { type: "ephemeral" } : { type: "ephemeral", ttl: cache };
}

/**
 * Reduces an unsigned state item, which the browser could have forged, to plain text and the signed or encrypted values
 * that Anthropic verifies itself.
 */
function sanitizeState(item: StateItem): StateItem | undefined {
  switch (item.type) {
    case "thinking":
    case "redacted_thinking":
      return pickStringFields(item, "type", "thinking", "signature", "data");
    case "text_end": {
      const citations = toArray(item.citations)
        .map((citation) => pickStringFields(citation, "type", "url", "title", "cited_text", "encrypted_index"))
        .filter((citation) => citation.encrypted_index);
      return citations.length ? { type: "text_end", citations } : { type: "text_end" };
    }
    case "server_tool_use":
      if (item.name !== "web_search" || typeof item.id !== "string" || !item.id) return undefined;
      return { ...pickStringFields(item, "type", "id", "name"), input: pickStringFields(item.input, "query") };
    case "web_search_tool_result": {
      if (typeof item.tool_use_id !== "string" || !item.tool_use_id) return undefined;
      const content = toArray(item.content)
        .map((page) => pickStringFields(page, "url", "title", "page_age", "encrypted_content"))
        .filter((page) => page.encrypted_content)
        .map((page) => ({ type: "web_search_result", ...page }));
      return { ...pickStringFields(item, "type", "tool_use_id"), content };
    }
    default:
      return undefined;
  }
}

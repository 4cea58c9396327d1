import { parseDataURL } from "../../message/data-url.ts";
import { ERROR_PREFIX, type ContentPart } from "../../message/openai-messages.ts";
import type { Model } from "../model.ts";
import { inOrder, mergeRoles, toolsField, type AssistantTurn, type Conversation, type Turn } from "./conversation.ts";
import { createProvider, type ProviderOptions } from "./provider.ts";

type AnthropicOptions = ProviderOptions & {
  /** Caches the prompt and the conversation so far, for five minutes or for `"1h"`. */
  cache?: boolean | "5m" | "1h";
};

function source(url: string): object {
  const inline = parseDataURL(url);
  return inline ? { type: "base64", media_type: inline.mediaType, data: inline.base64 } : { type: "url", url };
}

function userBlock(part: ContentPart): object {
  if (part.type === "text") return { type: "text", text: part.text };
  if (part.type === "image_url") return { type: "image", source: source(part.image_url.url) };
  return { type: "document", source: source(part.file.file_data), title: part.file.filename };
}

function assistantBlocks(turn: AssistantTurn, answered: Set<unknown>): object[] {
  const blocks = inOrder(turn).flatMap((piece): Record<string, unknown>[] => {
    if ("text" in piece) return piece.text.trim() ? [{ type: "text", text: piece.text }] : [];
    if ("call" in piece) {
      return [{ type: "tool_use", id: piece.call.id, name: piece.call.name, input: JSON.parse(piece.call.arguments) }];
    }
    return String(piece.item.type).endsWith("tool_use") && !answered.has(piece.item.id) ? [] : [piece.item];
  });
  // A stop can leave thinking at the end of a message, where it is refused.
  while (String(blocks.at(-1)?.type).endsWith("thinking")) blocks.pop();
  return blocks;
}

/** The ids of Anthropic's own calls that have a result, or that it will still run because the turn is not over. */
function answeredCalls(turns: Turn[]): Set<unknown> {
  const lastUser = turns.findLastIndex(({ role }) => role === "user");
  return new Set(
    turns.flatMap((turn, index) =>
      turn.role === "user" ? [] : turn.kept.map(({ item }) => item.tool_use_id ?? (index > lastUser && item.id)),
    ),
  );
}

function body({ model, system, turns, tools, params }: Conversation, cache: AnthropicOptions["cache"]): object {
  const answered = answeredCalls(turns);
  const messages = turns.flatMap((turn): [string, object[]][] => {
    if (turn.role === "user") return [["user", turn.content.map(userBlock)]];
    const results = turn.calls.map(({ id, result }) => ({
      type: "tool_result",
      tool_use_id: id,
      content: result,
      ...(result.startsWith(ERROR_PREFIX) && { is_error: true }),
    }));
    return [
      ["assistant", assistantBlocks(turn, answered)],
      ["user", results],
    ];
  });
  const cache_control = cache ? { type: "ephemeral", ...(cache !== true && { ttl: cache }) } : undefined;
  return {
    model,
    stream: true,
    max_tokens: 8192,
    // The mark on the prompt serves every chat, and the one on the request serves this chat's next turn.
    ...(system && { system: cache ? [{ type: "text", text: system, cache_control }] : system }),
    cache_control,
    ...params,
    messages: mergeRoles(messages).map(([role, content]) => ({ role, content })),
    ...toolsField(
      params,
      tools.map(({ name, description, parameters }) => ({ name, description, input_schema: parameters })),
    ),
  };
}

/**
 * Anthropic's Messages API. `max_tokens` is 8192 unless `params` sets it.
 *
 * @example
 * anthropic({ apiKey: process.env.ANTHROPIC_API_KEY, model: "claude-sonnet-4-5", cache: true })
 */
export function anthropic(options: AnthropicOptions): Model {
  return createProvider(
    {
      name: "anthropic",
      baseURL: "https://api.anthropic.com/v1",
      gatewayPath: "anthropic/v1",
      headers: { "anthropic-version": "2023-06-01" },
      keyHeader: "x-api-key",
      // Anthropic's own SDK takes a base URL without the version, so people pass both kinds.
      path: () => (options.baseURL && !/\/v\d\w*\/*(\?|$)/.test(options.baseURL) ? "v1/messages" : "messages"),
      body: (conversation) => body(conversation, options.cache),
    },
    options,
  );
}

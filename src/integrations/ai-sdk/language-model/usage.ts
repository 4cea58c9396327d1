import type { CompletionUsage } from "../../../protocol/events.ts";
import { isObject } from "../../../utils/json.ts";

/** Version 2 of the AI SDK's model specification gives a number, and later versions an object. */
type TokenCount = number | { total?: number; cacheRead?: number; cacheWrite?: number };

/** The token counts in the `finish` part of an AI SDK model's stream. */
export type SDKUsage = { inputTokens?: TokenCount; outputTokens?: TokenCount; cachedInputTokens?: number };

/** Extra fields of a stream part, by the name of the provider. */
export type ProviderMetadata = Record<string, Record<string, unknown> | undefined>;

/** Converts an AI SDK model's token counts, so that `prompt_tokens` always includes cache reads and writes. */
export function toCompletionUsage(usage: SDKUsage = {}, metadata?: ProviderMetadata): CompletionUsage {
  const { inputTokens, outputTokens } = usage;
  let promptTokens = getTotal(inputTokens);
  let cacheReads = usage.cachedInputTokens ?? 0;
  let cacheWrites = 0;

  if (isObject(inputTokens)) {
    cacheReads = inputTokens.cacheRead ?? cacheReads;
    cacheWrites = inputTokens.cacheWrite ?? 0;
  } else if (typeof inputTokens === "number" && (metadata?.anthropic || metadata?.bedrock)) {
    // In version 2, Anthropic and Bedrock leave the cache out of the input, and report writes only in their metadata.
    const bedrockUsage: { cacheWriteInputTokens?: unknown } = Object(metadata.bedrock?.usage);
    cacheWrites = Number(metadata.anthropic?.cacheCreationInputTokens ?? bedrockUsage.cacheWriteInputTokens) || 0;
    promptTokens += cacheReads + cacheWrites;
  }

  const result: CompletionUsage = { prompt_tokens: promptTokens, completion_tokens: getTotal(outputTokens) };
  if (cacheReads || cacheWrites) {
    result.prompt_tokens_details = { cached_tokens: cacheReads, cache_write_tokens: cacheWrites };
  }
  return result;
}

function getTotal(count: TokenCount | undefined): number {
  return (isObject(count) ? count.total : count) ?? 0;
}

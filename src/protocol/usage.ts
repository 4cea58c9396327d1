// Arithmetic on token counts: what an answer costs, and the total of several model calls.
import type { CompletionUsage } from "./events.ts";
import { isObject } from "../utils/json.ts";

/** A model's prices, in dollars per million tokens. */
export type ModelPricing = {
  /** Input tokens that are neither read from nor written to the prompt cache. */
  input: number;
  /** Tokens read from the provider's prompt cache. */
  cachedInput: number;
  /** Output tokens, including reasoning. */
  output: number;
  /** Tokens written to the provider's prompt cache. Default: the `input` price. */
  cacheWrite?: number;
};

/** Returns the cost of an answer in dollars, rounded to 10 decimal places. */
export function computeAICompletionCost(pricing: ModelPricing, usage: CompletionUsage): number {
  const details = usage.prompt_tokens_details;
  // `prompt_tokens` includes the cache's tokens, so they cannot exceed it.
  const cacheReadTokens = Math.min(usage.prompt_tokens, details?.cached_tokens ?? 0);
  const cacheWriteTokens = Math.min(usage.prompt_tokens - cacheReadTokens, details?.cache_write_tokens ?? 0);
  const uncachedTokens = usage.prompt_tokens - cacheReadTokens - cacheWriteTokens;
  const microdollars =
    uncachedTokens * pricing.input +
    cacheReadTokens * (pricing.cachedInput ?? pricing.input) +
    cacheWriteTokens * (pricing.cacheWrite ?? pricing.input) +
    usage.completion_tokens * pricing.output;
  return Math.round(microdollars * 1e4) / 1e10;
}

/** Adds up the usage of two model calls. Numbers are summed at any depth, and other fields come from the later call. */
export function addUsage(earlier?: CompletionUsage | null, later?: CompletionUsage | null): CompletionUsage | null {
  if (!earlier || !later) return later ?? earlier ?? null;
  const total = addDeeply(earlier, later) as CompletionUsage;
  // If either cost is unknown, so is the total.
  if (earlier.cost === undefined || later.cost === undefined) delete total.cost;
  return total;
}

function addDeeply(earlier: unknown, later: unknown): unknown {
  if (typeof earlier === "number" && typeof later === "number") return earlier + later;
  if (!isObject(earlier) || !isObject(later)) return later ?? earlier;
  const keys = Object.keys({ ...earlier, ...later });
  return Object.fromEntries(keys.map((key) => [key, addDeeply(earlier[key], later[key])]));
}

import type { CompletionUsage } from "./events.ts";
import { isObject } from "../utils/json.ts";

/** A model's prices, in dollars per million tokens. */
export type ModelPricing = {
  input: number;
  /** Tokens read from the provider's prompt cache. */
  cachedInput: number;
  output: number;
  /** Tokens written to the provider's prompt cache. Default: the `input` price. */
  cacheWrite?: number;
};

/** The cost of an answer in dollars, rounded to 1e-10. */
export function computeAICompletionCost(pricing: ModelPricing, usage: CompletionUsage): number {
  const details = usage.prompt_tokens_details;
  const read = Math.min(usage.prompt_tokens, details?.cached_tokens ?? 0);
  const written = Math.min(usage.prompt_tokens - read, details?.cache_write_tokens ?? 0);
  const microdollars =
    (usage.prompt_tokens - read - written) * pricing.input +
    read * (pricing.cachedInput ?? pricing.input) +
    written * (pricing.cacheWrite ?? pricing.input) +
    usage.completion_tokens * pricing.output;
  return Math.round(microdollars * 1e4) / 1e10;
}

/** Adds up the usage of two model calls: every count, at any depth. Other fields are the later call's. */
export function addUsage(a?: CompletionUsage | null, b?: CompletionUsage | null): CompletionUsage | null {
  const sum = (add(a, b) ?? null) as CompletionUsage | null;
  // The cost of one call alone is not the cost of both.
  if (a && b && (a.cost === undefined || b.cost === undefined)) delete sum!.cost;
  return sum;
}

function add(a: unknown, b: unknown): unknown {
  if (typeof a === "number" && typeof b === "number") return a + b;
  if (!isObject(a) || !isObject(b)) return b ?? a;
  return Object.fromEntries(Object.keys({ ...a, ...b }).map((key) => [key, add(a[key], b[key])]));
}

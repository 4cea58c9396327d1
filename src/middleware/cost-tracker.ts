import type { CompletionUsage } from "../protocol/events.ts";
import { computeAICompletionCost, type ModelPricing } from "../protocol/usage.ts";

/** The sums over all recorded answers of one model. */
export type CostTotals = {
  /** The number of answers. */
  answers: number;
  /** Input tokens. */
  prompt_tokens: number;
  /** Output tokens. */
  completion_tokens: number;
  /** The cost in dollars of the answers whose cost is known. */
  cost: number;
  /** The number of answers whose cost is not known. */
  unpriced: number;
};

/** What `createCostTracker` returns. */
export type CostTracker = {
  /** Counts an answer and sets its `usage.cost`. It can be passed directly as the server's `onUsage`. */
  record: (usage: CompletionUsage, input?: unknown) => void;
  /** Returns a copy of the totals, by model. */
  totals(): Record<string, CostTotals>;
};

const EMPTY_TOTALS: CostTotals = { answers: 0, prompt_tokens: 0, completion_tokens: 0, cost: 0, unpriced: 0 };

/**
 * Computes the cost of answers and sums it by model, in this process's memory.
 *
 * @example
 * const costs = createCostTracker({ [modelName]: { input: 0.25, cachedInput: 0.025, output: 2 } });
 * createAIStreamServer({ model, onUsage: costs.record });
 */
export function createCostTracker(prices: Record<string, ModelPricing>): CostTracker {
  const totalsByModel = new Map<string, CostTotals>();
  return {
    totals: () => structuredClone(Object.fromEntries(totalsByModel)),
    record(usage, input) {
      const requestedModel: unknown = typeof input === "string" ? input : Object(input).model;
      // A name from the browser is used only if it has a price. Otherwise a client could fill the map with made-up names.
      const model = usage.model ?? (findPricing(prices, requestedModel) ? String(requestedModel) : "unknown");
      const pricing = findPricing(prices, model);
      if (pricing) usage.cost ??= computeAICompletionCost(pricing, usage);
      if (!Number.isFinite(usage.cost)) delete usage.cost;
      totalsByModel.set(model, addToTotals(totalsByModel.get(model) ?? EMPTY_TOTALS, usage));
    },
  };
}

/** Looks up a model's prices by an untrusted name. */
export function findPricing(prices: Record<string, ModelPricing>, model: unknown): ModelPricing | undefined {
  return typeof model === "string" && Object.hasOwn(prices, model) ? prices[model] : undefined;
}

function addToTotals(totals: CostTotals, usage: CompletionUsage): CostTotals {
  const cost = totals.cost + (usage.cost ?? 0);
  return {
    answers: totals.answers + 1,
    prompt_tokens: totals.prompt_tokens + (usage.prompt_tokens || 0),
    completion_tokens: totals.completion_tokens + (usage.completion_tokens || 0),
    // Rounding to ten decimal places keeps floating-point noise out of the sum.
    cost: Math.round(cost * 1e10) / 1e10,
    unpriced: usage.cost === undefined ? totals.unpriced + 1 : totals.unpriced,
  };
}

import type { CompletionUsage } from "../protocol/events.ts";
import { computeAICompletionCost, type ModelPricing } from "../protocol/usage.ts";

type Totals = { answers: number; prompt_tokens: number; completion_tokens: number; cost: number; unpriced: number };

/** What `createCostTracker` returns. */
export type CostTracker = {
  /** Counts an answer and sets its `usage.cost`. It fits `onUsage` as it is. */
  record: (usage: CompletionUsage, input?: unknown) => void;
  /** The totals by model. `unpriced` counts the answers whose cost is not known. */
  totals(): Record<string, Totals>;
};

export function priceOf(prices: Record<string, ModelPricing>, model: unknown): ModelPricing | undefined {
  return typeof model === "string" && Object.hasOwn(prices, model) ? prices[model] : undefined;
}

/**
 * Prices answers and adds them up by model, in this process.
 *
 * @example
 * const costs = createCostTracker({ [modelName]: { input: 0.25, cachedInput: 0.025, output: 2 } });
 * createAIStreamServer({ model, onUsage: costs.record });
 */
export function createCostTracker(prices: Record<string, ModelPricing>): CostTracker {
  const byModel = new Map<string, Totals>();
  return {
    totals: () => structuredClone(Object.fromEntries(byModel)),
    record(usage, input) {
      const asked: unknown = typeof input === "string" ? input : Object(input).model;
      // The browser's word counts only for a listed model, or it could fill the map with names.
      const model = usage.model ?? (priceOf(prices, asked) ? String(asked) : "unknown");
      const pricing = priceOf(prices, model);
      if (pricing) usage.cost ??= computeAICompletionCost(pricing, usage);
      if (!Number.isFinite(usage.cost)) delete usage.cost;
      const totals = byModel.get(model) ?? { answers: 0, prompt_tokens: 0, completion_tokens: 0, cost: 0, unpriced: 0 };
      byModel.set(model, {
        answers: totals.answers + 1,
        prompt_tokens: totals.prompt_tokens + (usage.prompt_tokens || 0),
        completion_tokens: totals.completion_tokens + (usage.completion_tokens || 0),
        cost: Math.round((totals.cost + (usage.cost ?? 0)) * 1e10) / 1e10,
        unpriced: totals.unpriced + (usage.cost === undefined ? 1 : 0),
      });
    },
  };
}

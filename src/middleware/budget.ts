import { createError } from "../protocol/error.ts";
import type { CompletionUsage } from "../protocol/events.ts";
import { computeAICompletionCost, type ModelPricing } from "../protocol/usage.ts";
import { runInBackground } from "../model/call-hooks.ts";
import { resolveOwner, type OwnerResolver } from "../model/failures.ts";
import { digest } from "../utils/hash.ts";
import { setModelName, type Model } from "../model/model.ts";
import { createLedger, memoryBudgets, type BudgetStore } from "./budget-reservations.ts";
import { priceOf } from "./cost-tracker.ts";
import { estimateTokens, fractionalTokens } from "./estimate-tokens.ts";
import { observe, type Ending } from "./observe.ts";

export type { BudgetStore };

type Limit =
  | {
      /** Input and output tokens in one period. */
      maxTokens: number;
    }
  | {
      /** Dollars in one period. */
      maxCost: number;
      /** Prices by model. An answer from a model that is not listed costs the highest of them. */
      prices: Record<string, ModelPricing>;
    };

type BudgetOptions = Limit & {
  /** Whose budget a request spends. Returning nothing is a 401. */
  key: OwnerResolver;
  /** Default one day. Periods are counted from 1970 in UTC. */
  periodSeconds?: number | undefined;
  /** Default: this process's memory, for 100,000 keys. */
  store?: BudgetStore | undefined;
  /** The output that is held against the budget while an answer runs, beside its input. Default 1,000. */
  reserveTokens?: number | undefined;
};

const isAmount = (value: unknown): value is number => typeof value === "number" && value >= 0 && value < Infinity;

function checkOptions(
  { key, periodSeconds = 1, reserveTokens = 0 }: BudgetOptions,
  max: number,
  prices?: Record<string, ModelPricing>,
) {
  if (!key || !(max >= 0) || (prices && !Object.keys(prices).length)) {
    throw new TypeError("withBudget() needs a `key`, and either `maxTokens` or `maxCost` with `prices`.");
  }
  if (!isAmount(+periodSeconds) || !+periodSeconds || !isAmount(reserveTokens)) {
    throw new TypeError("withBudget(): `periodSeconds` must be a number above 0, and `reserveTokens` 0 or more.");
  }
  for (const [model, { input, output, cachedInput = 0, cacheWrite = 0 }] of Object.entries<Partial<ModelPricing>>(
    prices ?? {},
  )) {
    if (![input, output, cachedInput, cacheWrite].every((price) => isAmount(Number(price)))) {
      throw new TypeError(`withBudget(): the prices of "${model}" must be numbers, with \`input\` and \`output\`.`);
    }
  }
}

function amountOf(usage: CompletionUsage, prices?: Record<string, ModelPricing>): number {
  if (!prices) return usage.prompt_tokens + usage.completion_tokens;
  if (isAmount(usage.cost)) return usage.cost;
  const listed = priceOf(prices, usage.model);
  return Math.max(
    ...(listed ? [listed] : Object.values(prices)).map((pricing) => computeAICompletionCost(pricing, usage)),
  );
}

/** The provider's counts where they can be believed, and the estimate's where they are missing or only a part. */
function usageToCharge({ outcome, usage }: Ending, estimate: CompletionUsage): CompletionUsage {
  // An answer from a cache.
  if (outcome === "done" && usage?.cost === 0 && usage.prompt_tokens === 0 && usage.completion_tokens === 0)
    return usage;
  function count(field: "prompt_tokens" | "completion_tokens") {
    const given = isAmount(usage?.[field]) ? usage[field] : 0;
    return outcome === "done" && given ? given : Math.max(given, estimate[field]);
  }
  const { cached_tokens, cache_write_tokens = 0 } = { ...usage?.prompt_tokens_details };
  return {
    model: usage?.model ?? estimate.model,
    cost: outcome === "done" ? usage?.cost : undefined,
    prompt_tokens: count("prompt_tokens"),
    completion_tokens: count("completion_tokens"),
    prompt_tokens_details:
      isAmount(cached_tokens) && isAmount(cache_write_tokens) ? { cached_tokens, cache_write_tokens } : undefined,
  };
}

/**
 * Refuses a request with a `budget` error once its key has spent its limit, with its running answers counted in. An
 * answer that has begun is not cut short. One that ends without usage, as after Stop, is counted by `estimateTokens`.
 */
export function withBudget<T>(model: Model<T>, options: BudgetOptions): Model<T> {
  const { periodSeconds = 86_400, reserveTokens = 1000, store = memoryBudgets() } = options;
  const {
    maxTokens,
    maxCost,
    prices: given = {},
  } = options as Partial<Extract<Limit, { maxCost: number }>> & { maxTokens?: number };
  const max = maxTokens ?? maxCost ?? NaN;
  const prices = maxTokens === undefined ? given : undefined;
  checkOptions(options, max, prices);
  const periodMs = periodSeconds * 1000;
  const hold = createLedger(store, periodSeconds);

  return setModelName(model.name, async (input, signal, context) => {
    const period = Math.floor(Date.now() / periodMs);
    const key = `octet-chat:budget:v1:${period}:${await digest(await resolveOwner(options.key, context.request))}`;
    const asked = {
      model: model.name.replace(/^\w+\//, ""),
      prompt_tokens: estimateTokens([input, context.system, context.tools]),
      completion_tokens: reserveTokens,
    };
    const held = await hold(key, amountOf(asked, prices));
    if (held.before >= max || signal.aborted) {
      void runInBackground(context, () => held.settle(0));
      signal.throwIfAborted();
      const retryAfterMs = (period + 1) * periodMs - Date.now();
      throw createError("budget", "You have reached your usage limit.", { status: 402, retryAfterMs });
    }

    let written = 0;
    let results = 0;
    let steps = 1;
    // What the later steps of a tool loop read beyond the input: all that came before each.
    let reread = 0;
    return observe(model, [input, signal, context], {
      onEvent(event) {
        if ("delta" in event) written += fractionalTokens(event.delta);
        else if (event.type === "tool-result") results += estimateTokens(event.result);
        else if (event.type === "step") [steps, reread] = [steps + 1, reread + Math.ceil(written) + results];
      },
      onEnd(ending) {
        // A provider that was cut off has read the prompt. One that refused has not.
        const wasRefused =
          ending.error && !ending.usage && !written && !/^(timeout|truncated)$/.test(ending.error.code);
        const estimate = {
          ...asked,
          prompt_tokens: steps * asked.prompt_tokens + reread,
          completion_tokens: Math.ceil(written),
        };
        return held.settle(wasRefused ? 0 : amountOf(usageToCharge(ending, estimate), prices));
      },
    });
  });
}

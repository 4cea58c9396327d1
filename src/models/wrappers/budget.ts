import { AIStreamError } from "../../protocol/error.ts";
import type { CompletionUsage, MaybePromise } from "../../protocol/events.ts";
import { computeAICompletionCost, type ModelPricing } from "../../protocol/usage.ts";
import { ExpiringMap } from "../expiring-map.ts";
import { callHook, ownerOf, type Owner } from "../failures.ts";
import { digest } from "../hash.ts";
import { named, type Model } from "../model.ts";
import { priceOf } from "./cost-tracker.ts";
import { estimateTokens, fractionalTokens } from "./estimate-tokens.ts";
import { observe } from "./observe.ts";

/** Where `withBudget` counts. `add` should be atomic, as Redis's `INCRBYFLOAT` is. */
export type BudgetStore = {
  get(key: string): MaybePromise<number | null | undefined>;
  add(key: string, amount: number, ttlSeconds: number): MaybePromise<unknown>;
};

type Limit =
  | { /** Input and output tokens in one period. */ maxTokens: number }
  | {
      /** Dollars in one period. */
      maxCost: number;
      /** Prices by model. An answer from a model that is not listed costs the highest of them. */
      prices: Record<string, ModelPricing>;
    };

type BudgetOptions = Limit & {
  /** Whose budget a request spends. Returning nothing is a 401. */
  key: Owner;
  /** Default one day. Periods are counted from 1970 in UTC. */
  periodSeconds?: number;
  /** Default: this process's memory, for 100,000 keys. */
  store?: BudgetStore;
};

function memoryBudgets(): BudgetStore {
  const spent = new ExpiringMap<number>(100_000);
  return {
    get: (key) => spent.get(key),
    add: (key, amount, ttlSeconds) => spent.set(key, (spent.get(key) ?? 0) + amount, ttlSeconds * 1000),
  };
}

function amountOf(usage: CompletionUsage, limit: Limit): number {
  if ("maxTokens" in limit) return usage.prompt_tokens + usage.completion_tokens;
  const listed = priceOf(limit.prices, usage.model);
  const candidates = listed ? [listed] : Object.values(limit.prices);
  return usage.cost ?? Math.max(...candidates.map((pricing) => computeAICompletionCost(pricing, usage)));
}

/**
 * Refuses a request with a `budget` error once its key has spent its limit. An answer that has begun is not cut short.
 * One that ends without usage, as after Stop, is counted by `estimateTokens`.
 */
export function withBudget<T>(model: Model<T>, options: BudgetOptions): Model<T> {
  const { periodSeconds = 86_400, store = memoryBudgets() } = options;
  const max = "maxTokens" in options ? options.maxTokens : options.maxCost;
  if (!options.key || !(max >= 0) || !("maxTokens" in options || Object.keys(options.prices ?? {}).length)) {
    throw new TypeError("withBudget() needs a `key`, and either `maxTokens` or `maxCost` with `prices`.");
  }
  const periodMs = periodSeconds * 1000;

  return named(model.name, async (input, signal, context) => {
    const period = Math.floor(Date.now() / periodMs);
    const key = `octet-chat:budget:v1:${period}:${await digest(await ownerOf(options.key, context.request))}`;
    if (((await callHook(() => store.get(key), "storage")) ?? 0) >= max) {
      const retryAfterMs = (period + 1) * periodMs - Date.now();
      throw new AIStreamError("budget", "You have reached your usage limit.", { status: 402, retryAfterMs });
    }
    // An abort from before this point would never be heard.
    signal.throwIfAborted();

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
      async onEnd({ outcome, usage }) {
        if (outcome === "error" && !usage && !written) return;
        const counted = (outcome === "done" && usage) || {
          ...usage,
          cost: undefined,
          model: usage?.model ?? model.name.replace(/^\w+\//, ""),
          prompt_tokens: Math.max(
            usage?.prompt_tokens ?? 0,
            steps * estimateTokens([input, context.system, context.tools]) + reread,
          ),
          completion_tokens: Math.max(usage?.completion_tokens ?? 0, Math.ceil(written)),
        };
        await store.add(key, amountOf(counted, options), periodSeconds);
      },
    });
  });
}

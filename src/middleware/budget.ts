import { runInBackground } from "../model/call-hooks.ts";
import { resolveOwner, type OwnerResolver } from "../model/failures.ts";
import { setModelName, type Model } from "../model/model.ts";
import { createError } from "../protocol/error.ts";
import type { ModelPricing } from "../protocol/usage.ts";
import { digest } from "../utils/hash.ts";
import { createMemoryBudgetStore, createReserver, type BudgetStore } from "./budget-reservations.ts";
import { isValidAmount, toBudgetAmount, UsageMeter } from "./budget-usage.ts";
import { estimateTokens } from "../model/estimate-tokens.ts";
import { observeModelCall } from "./observe.ts";

export type { BudgetStore };

/** How much each key may spend in one period, either in tokens or in dollars. */
export type BudgetLimit =
  | {
      /** The limit on input and output tokens together. */
      maxTokens: number;
    }
  | {
      /** The limit in dollars. */
      maxCost: number;
      /** Prices by model. An answer from a model that is not listed is charged at the highest of them. */
      prices: Record<string, ModelPricing>;
    };

/** The options of `withBudget`. */
export type BudgetOptions = BudgetLimit & {
  /** Returns whose budget a request spends, such as a user id. If it returns nothing, the response is a 401. */
  key: OwnerResolver;
  /** The length of a period. Default one day. Periods are counted from the start of 1970 in UTC. */
  periodSeconds?: number | undefined;
  /** Where the totals are stored. Default: this process's memory, for up to 100,000 keys. */
  store?: BudgetStore | undefined;
  /** The output tokens to reserve while an answer runs, in addition to its input. Default 1,000. */
  reserveTokens?: number | undefined;
};

/** The limit is in dollars if there are `prices`, and otherwise in tokens. */
type ResolvedLimit = { limit: number; prices?: Record<string, ModelPricing> };

/**
 * Rejects a request with a `budget` error once its key has reached its limit, counting answers that are still running. An
 * answer that has started is never cut short. One that ends without usage, as after Stop, is charged by `estimateTokens`.
 */
export function withBudget<T>(model: Model<T>, options: BudgetOptions): Model<T> {
  const { periodSeconds = 86_400, reserveTokens = 1000, store = createMemoryBudgetStore() } = options;
  const { limit, prices } = resolveLimit(options);
  validateAmounts(periodSeconds, reserveTokens, prices);
  const periodMs = periodSeconds * 1000;
  const reserve = createReserver(store, periodSeconds);

  return setModelName(model.name, async (input, signal, context) => {
    const period = Math.floor(Date.now() / periodMs);
    const owner = await resolveOwner(options.key, context.request);
    const storeKey = `octet-chat:budget:v1:${period}:${await digest(owner)}`;

    // Built-in providers are named "provider/model", and prices are listed by the model alone.
    const modelName = model.name.replace(/^\w+\//, "");
    const inputTokens = estimateTokens([input, context.system, context.tools]);
    const expectedUsage = { model: modelName, prompt_tokens: inputTokens, completion_tokens: reserveTokens };
    const reservation = await reserve(storeKey, toBudgetAmount(expectedUsage, prices));

    if (reservation.previousTotal >= limit || signal.aborted) {
      void runInBackground(context, () => reservation.settle(0));
      signal.throwIfAborted();
      const retryAfterMs = (period + 1) * periodMs - Date.now();
      throw createError("budget", "You have reached your usage limit.", { status: 402, retryAfterMs });
    }

    const meter = new UsageMeter(modelName, inputTokens);
    return observeModelCall(model, [input, signal, context], {
      onEvent: (event) => meter.handleEvent(event),
      onEnd(result) {
        const usage = meter.getBillableUsage(result);
        return reservation.settle(usage ? toBudgetAmount(usage, prices) : 0);
      },
    });
  });
}

/** Reads whichever kind of limit was given. Throws if the limit, the key or the prices of a dollar limit are missing. */
function resolveLimit(options: BudgetOptions): ResolvedLimit {
  const fields: { maxTokens?: number; maxCost?: number; prices?: Record<string, ModelPricing> } = options;
  const { maxTokens, maxCost, prices = {} } = fields;
  const limit = maxTokens ?? maxCost ?? NaN;
  const isInDollars = maxTokens === undefined;
  const hasLimit = limit >= 0;
  const lacksPrices = isInDollars && prices && Object.keys(prices).length === 0;
  if (!options.key || !hasLimit || lacksPrices) {
    throw new TypeError("withBudget() needs a `key`, and either `maxTokens` or `maxCost` with `prices`.");
  }
  return isInDollars ? { limit, prices } : { limit };
}

function validateAmounts(periodSeconds: number, reserveTokens: number, prices?: Record<string, ModelPricing>): void {
  // Periods and prices may be numeric strings, as values from environment variables are.
  const period = Number(periodSeconds);
  if (!isValidAmount(period) || period === 0 || !isValidAmount(reserveTokens)) {
    throw new TypeError("withBudget(): `periodSeconds` must be a number above 0, and `reserveTokens` 0 or more.");
  }
  for (const [model, pricing] of Object.entries<Partial<ModelPricing>>(prices ?? {})) {
    const { input, output, cachedInput = 0, cacheWrite = 0 } = pricing;
    if (![input, output, cachedInput, cacheWrite].every((price) => isValidAmount(Number(price)))) {
      throw new TypeError(`withBudget(): the prices of "${model}" must be numbers, with \`input\` and \`output\`.`);
    }
  }
}

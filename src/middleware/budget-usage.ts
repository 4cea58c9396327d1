// Works out how much an answer counts against a budget, including answers for which the provider reports no usage.
import type { AIEvent, CompletionUsage } from "../protocol/events.ts";
import { computeAICompletionCost, type ModelPricing } from "../protocol/usage.ts";
import { findPricing } from "./cost-tracker.ts";
import { estimateFractionalTokens, estimateTokens } from "../model/estimate-tokens.ts";
import type { ModelCallResult } from "./observe.ts";

/** Whether a value is a finite number that is not negative. */
export function isValidAmount(value: unknown): value is number {
  return typeof value === "number" && value >= 0 && value < Infinity;
}

/** Converts usage to the budget's unit: dollars if there are `prices`, and otherwise tokens. */
export function toBudgetAmount(usage: CompletionUsage, prices?: Record<string, ModelPricing>): number {
  if (!prices) return usage.prompt_tokens + usage.completion_tokens;
  if (isValidAmount(usage.cost)) return usage.cost;
  // A model that has no price is charged like the most expensive one that has.
  const pricing = findPricing(prices, usage.model);
  const candidates = pricing ? [pricing] : Object.values(prices);
  return Math.max(...candidates.map((candidate) => computeAICompletionCost(candidate, usage)));
}

/** Estimates an answer's usage from its events, and uses that wherever the provider's own counts are missing or partial. */
export class UsageMeter {
  readonly #model: string | undefined;
  readonly #inputTokens: number;
  #outputTokens = 0;
  #toolResultTokens = 0;
  #stepCount = 1;
  /** Each later step of a tool loop reads, besides the input, all the output and tool results that came before it. */
  #rereadTokens = 0;

  constructor(model: string | undefined, inputTokens: number) {
    this.#model = model;
    this.#inputTokens = inputTokens;
  }

  handleEvent(event: AIEvent): void {
    if ("delta" in event) {
      this.#outputTokens += estimateFractionalTokens(event.delta);
    } else if (event.type === "tool-result") {
      this.#toolResultTokens += estimateTokens(event.result);
    } else if (event.type === "step") {
      this.#stepCount++;
      this.#rereadTokens += Math.ceil(this.#outputTokens) + this.#toolResultTokens;
    }
  }

  /** Returns the usage to charge for a finished call, or undefined if the provider rejected the request without work. */
  getBillableUsage({ outcome, usage, error }: ModelCallResult): CompletionUsage | undefined {
    // A provider that timed out or was cut off has read the prompt, even if it wrote nothing.
    const wasCutOff = error?.code === "timeout" || error?.code === "truncated";
    if (error && !wasCutOff && !usage && !this.#outputTokens) return undefined;

    const isComplete = outcome === "done";
    // An answer from `withCache` reports zeros, which must not be mistaken for missing counts.
    if (isComplete && usage?.cost === 0 && usage.prompt_tokens === 0 && usage.completion_tokens === 0) return usage;

    const estimatedInput = this.#stepCount * this.#inputTokens + this.#rereadTokens;
    const estimatedOutput = Math.ceil(this.#outputTokens);
    return {
      model: usage?.model ?? this.#model,
      cost: isComplete ? usage?.cost : undefined,
      prompt_tokens: chooseCount(usage?.prompt_tokens, estimatedInput, isComplete),
      completion_tokens: chooseCount(usage?.completion_tokens, estimatedOutput, isComplete),
      prompt_tokens_details: getValidCacheCounts(usage),
    };
  }
}

/** Trusts the provider's count for a complete answer. For any other, that count may cover only a part. */
function chooseCount(reported: unknown, estimate: number, isComplete: boolean): number {
  const count = isValidAmount(reported) ? reported : 0;
  return isComplete && count > 0 ? count : Math.max(count, estimate);
}

function getValidCacheCounts(usage: CompletionUsage | null): CompletionUsage["prompt_tokens_details"] {
  if (!usage?.prompt_tokens_details) return undefined;
  const { cached_tokens, cache_write_tokens = 0 } = usage.prompt_tokens_details;
  if (!isValidAmount(cached_tokens) || !isValidAmount(cache_write_tokens)) return undefined;
  return { cached_tokens, cache_write_tokens };
}

import { expect, test } from "vitest";
import { addUsage, computeAICompletionCost } from "../../../src/protocol/usage.ts";

test("sums nested counts, and takes other fields from the later call", () => {
  const usage = (model) => ({ prompt_tokens_details: { cached_tokens: 2 }, cost: 1, model });
  expect(addUsage(usage("a"), usage("b"))).toEqual({
    prompt_tokens_details: { cached_tokens: 4 },
    cost: 2,
    model: "b",
  });
});

test("drops the cost if one of two calls has none", () => {
  expect(addUsage({ prompt_tokens: 1, cost: 1 }, { prompt_tokens: 2 })).toEqual({ prompt_tokens: 3 });
  expect(addUsage({ cost: 1 }, null)).toEqual({ cost: 1 });
  expect(addUsage()).toBeNull();
});

test("never counts more cached tokens than input tokens", () => {
  const usage = { prompt_tokens: 10, completion_tokens: 0, prompt_tokens_details: { cached_tokens: 99 } };
  expect(computeAICompletionCost({ input: 5, cachedInput: 1, output: 0 }, usage)).toBe(0.00001);
});

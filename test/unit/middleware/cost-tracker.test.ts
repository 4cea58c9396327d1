import { expect, test } from "vitest";
import { createCostTracker } from "../../../src/middleware/cost-tracker.ts";

const PRICES = { m: { input: 100_000, cachedInput: 0, output: 0 } };
const usage = (fields = {}) => ({ prompt_tokens: 1, completion_tokens: 2, ...fields });

test("sums costs without floating-point noise, and prefers the provider's cost", () => {
  const tracker = createCostTracker(PRICES);
  tracker.record(usage(), { model: "m" });
  tracker.record(usage({ model: "m", cost: 0.2 }));
  expect(tracker.totals()).toEqual({
    m: { answers: 2, prompt_tokens: 2, completion_tokens: 4, cost: 0.3, unpriced: 0 },
  });
});

test("counts an unlisted name from the browser as unknown and unpriced", () => {
  const tracker = createCostTracker(PRICES);
  tracker.record(usage({ cost: NaN }), { model: "constructor" });
  expect(tracker.totals()).toEqual({
    unknown: { answers: 1, prompt_tokens: 1, completion_tokens: 2, cost: 0, unpriced: 1 },
  });
});

import { expect, test } from "vitest";
import { toBudgetAmount, UsageMeter } from "../../../src/middleware/budget-usage.ts";

const PRICES = { cheap: { input: 1e6, output: 0 }, dear: { input: 5e6, output: 0 } };
const USAGE = { prompt_tokens: 2, completion_tokens: 1 };

test.each([
  ["tokens if there are no prices", USAGE, undefined, 3],
  ["the reported cost", { ...USAGE, cost: 0.5 }, PRICES, 0.5],
  ["the model's price", { ...USAGE, model: "cheap" }, PRICES, 2],
  ["the highest price for an unlisted model", { ...USAGE, model: "other" }, PRICES, 10],
])("charges %s", (_, usage, prices, expected) => {
  expect(toBudgetAmount(usage, prices)).toBe(expected);
});

test("trusts the provider's counts only for a complete answer", () => {
  const meter = new UsageMeter("m", 100);
  expect(meter.getBillableUsage({ outcome: "done", usage: USAGE }).prompt_tokens).toBe(2);
  expect(meter.getBillableUsage({ outcome: "stopped", usage: USAGE }).prompt_tokens).toBe(100);
});

test("counts earlier output and tool results as input of the next step", () => {
  const meter = new UsageMeter("m", 100);
  meter.handleEvent({ type: "text", delta: "a".repeat(40) });
  meter.handleEvent({ type: "tool-result", result: "a".repeat(80) });
  meter.handleEvent({ type: "step" });
  const usage = meter.getBillableUsage({ outcome: "stopped", usage: null });
  expect(usage).toEqual({ model: "m", prompt_tokens: 230, completion_tokens: 10 });
});

test("charges the prompt after a timeout, but nothing after a rejection", () => {
  const failWith = (code) =>
    new UsageMeter("m", 100).getBillableUsage({ outcome: "error", usage: null, error: { code } });
  expect(failWith("timeout").prompt_tokens).toBe(100);
  expect(failWith("provider")).toBeUndefined();
});

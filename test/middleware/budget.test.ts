import { withBudget } from "octet-chat/server";
import { expect, test } from "vitest";
import { ask } from "../support/streams.ts";

const key = () => "ann";
const prices = { small: { input: 1000, output: 1000 } };
const TOKENS = { prompt_tokens: 500, completion_tokens: 500, model: "small" };

/** A model that writes about 500 tokens once `gate` resolves, and then reports `usage`. */
const modelWithUsage = (usage, gate = Promise.resolve()) =>
  async function* () {
    await gate;
    yield { type: "text", delta: "word ".repeat(400) };
    yield { type: "done", usage };
  };

/** Asks until a request fails, and returns how many were answered. */
async function countServed(model, tries = 20) {
  let served = 0;
  while (served < tries && !(await ask(model)).error) served++;
  return served;
}

test.each([
  ["is priced", TOKENS],
  ["names a model with no price", { ...TOKENS, model: "other" }],
  ["has a cost that is not a number", { ...TOKENS, cost: "free" }],
  ["has a cost of NaN", { ...TOKENS, cost: NaN }],
  ["has a negative cost", { ...TOKENS, cost: -5 }],
])("serves three one-dollar answers from three dollars when their usage %s", async (_, usage) => {
  expect(await countServed(withBudget(modelWithUsage(usage), { key, maxCost: 3, prices }))).toBe(3);
});

test.each([[null], [{}], [{ prompt_tokens: -9000, completion_tokens: NaN }]])(
  "estimates the usage when the provider reports %j",
  async (usage) => {
    expect(await countServed(withBudget(modelWithUsage(usage), { key, maxTokens: 1000 }))).toBe(2);
  },
);

test("throws at setup for a price that is not a number", () => {
  expect(() => withBudget(modelWithUsage(null), { key, maxCost: 1, prices: { small: { input: 1 } } })).toThrow(
    '"small"',
  );
});

test("serves only as many of 100 parallel requests as the budget covers", async () => {
  let openGate;
  const gate = new Promise((resolve) => (openGate = resolve));
  const model = withBudget(modelWithUsage(TOKENS, gate), { key, maxTokens: 3000 });
  let finished = 0;
  const requests = Array.from({ length: 100 }, () => ask(model).finally(() => finished++));
  // The admitted answers keep running until all the other requests have been rejected.
  await expect.poll(() => finished).toBe(97);
  openGate();
  const answers = await Promise.all(requests);
  expect(answers.filter(({ error }) => !error)).toHaveLength(3);
  expect(answers.filter(({ error }) => error?.code === "budget")).toHaveLength(97);
});

test("rejects requests after a charge fails to save, and saves it once when the store recovers", async () => {
  let total = 0;
  let state = "down";
  const add = (_, amount) => (state === "down" ? Promise.reject(new Error("Down")) : (total += amount));
  const model = withBudget(modelWithUsage(TOKENS), { key, maxTokens: 1e6, store: { get: () => total, add } });
  expect(await countServed(model)).toBe(1);
  expect((await ask(model)).error.code).toBe("storage");
  state = "up";
  expect(await countServed(model, 1)).toBe(1);
  expect(total).toBe(2000);
});

test("fails with a storage error if the stored total is not a number", async () => {
  const model = withBudget(modelWithUsage(TOKENS), { key, maxTokens: 1e6, store: { get: () => "lots", add() {} } });
  expect((await ask(model)).error.code).toBe("storage");
});

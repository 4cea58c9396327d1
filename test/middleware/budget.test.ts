import { withBudget } from "octet-chat/server";
import { expect, test } from "vitest";
import { ask, sleep } from "../support/streams.ts";

const key = () => "ann";
const prices = { small: { input: 1000, output: 1000 } };
const TOKENS = { prompt_tokens: 500, completion_tokens: 500, model: "small" };

const spending = (usage, ms = 0) =>
  async function* () {
    yield await sleep(ms).then(() => ({ type: "text", delta: "word ".repeat(400) }));
    yield { type: "done", usage };
  };

async function servedOf(model, tries = 20) {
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
])("three answers of a dollar spend three dollars, if their usage %s", async (_, usage) => {
  expect(await servedOf(withBudget(spending(usage), { key, maxCost: 3, prices }))).toBe(3);
});

test.each([[null], [{}], [{ prompt_tokens: -9000, completion_tokens: NaN }]])(
  "usage of %j is estimated",
  async (usage) => {
    expect(await servedOf(withBudget(spending(usage), { key, maxTokens: 1000 }))).toBe(2);
  },
);

test("a price that is not a number is refused at once", () => {
  expect(() => withBudget(spending(null), { key, maxCost: 1, prices: { small: { input: 1 } } })).toThrow('"small"');
});

test("of 100 requests at once, those that the budget holds are served", async () => {
  const model = withBudget(spending(TOKENS, 300), { key, maxTokens: 3000 });
  const answers = await Promise.all(Array.from({ length: 100 }, () => ask(model)));
  expect(answers.filter(({ error }) => !error)).toHaveLength(3);
  expect(answers.filter(({ error }) => error?.code === "budget")).toHaveLength(97);
});

test("a charge that the store refuses closes the budget, and is made once when the store is back", async () => {
  let [total, state] = [0, "down"];
  const add = (_, amount) => (state === "down" ? Promise.reject(new Error("Down")) : (total += amount));
  const model = withBudget(spending(TOKENS), { key, maxTokens: 1e6, store: { get: () => total, add } });
  expect(await servedOf(model)).toBe(1);
  expect((await ask(model)).error.code).toBe("storage");
  state = "up";
  expect([await servedOf(model, 1), total]).toEqual([1, 2000]);
});

test("a total that is not a number is a storage error", async () => {
  const model = withBudget(spending(TOKENS), { key, maxTokens: 1e6, store: { get: () => "lots", add() {} } });
  expect((await ask(model)).error.code).toBe("storage");
});

import { expect, test } from "vitest";
import { readProviderState, removeRejectedState } from "../../../src/providers/provider-state.ts";

const turnWith = (...items) => ({ role: "assistant", text: "", calls: [], state: items.map((item) => ({ item })) });
const getTypes = (turns) => turns.map((turn) => turn.state.map(({ item }) => item.type));
const DROP_ALL = { type: "left_out" };
const DROP_THINKING = { type: "left_out", only: "thinking" };
const signer = { verify: async (item, signature) => (signature ? { item, verified: true } : undefined) };
const messageWith = (...entries) => ({ role: "assistant", provider_state: entries });
const entry = (provider, id) => ({ provider, state: { text: "2", item: { id }, seal: "s" } });

test("reads only well-formed state of the given provider", async () => {
  const message = messageWith(entry("p", 1), entry("other", 2), { provider: "p", state: { item: "text" } });
  const state = await readProviderState([message], { provider: "p", signer });
  expect(state.get(message)).toEqual([{ text: 2, calls: 0, item: { id: 1 }, verified: true }]);
});

test("checks at most 5,000 signatures, starting with the newest message", async () => {
  const older = messageWith(entry("p", 0));
  const newer = messageWith(...Array.from({ length: 5000 }, () => entry("p", 1)));
  const state = await readProviderState([older, newer], { provider: "p", signer });
  expect(state.get(newer)).toHaveLength(5000);
  expect(state.get(older)).toEqual([]);
});

test("removes thinking only from the turns before a thinking marker", () => {
  const turns = [
    turnWith({ type: "redacted_thinking" }, { type: "text_end" }),
    turnWith(DROP_THINKING, { type: "thinking" }),
  ];
  expect(getTypes(removeRejectedState(turns))).toEqual([["text_end"], ["left_out", "thinking"]]);
});

test.each([
  [DROP_ALL, DROP_THINKING],
  [DROP_THINKING, DROP_ALL],
])("removes all earlier state if either of two markers says so: %j, %j", (first, second) => {
  const turns = [turnWith({ type: "text_end" }), turnWith(first), turnWith(second)];
  expect(removeRejectedState(turns)[0].state).toEqual([]);
});

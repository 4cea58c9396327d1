import { describe, expect, test } from "vitest";
import {
  createUserTurn as user,
  ensureEndsWithUser,
  ensureReplyAfterResults,
  ensureStartsWithUser,
  getOrderedTurnItems,
  mergeConsecutiveMessages,
  mergeConsecutiveTurns,
  normalizeCallIds,
} from "../../../src/providers/turns.ts";

const call = (id) => ({ id, name: "f", arguments: "{}", result: "Done" });
const assistant = (text, calls = [], state = []) => ({ role: "assistant", text, calls, state });
const getIds = (turns) => turns.flatMap((turn) => turn.calls.map(({ id }) => id));

describe("getOrderedTurnItems", () => {
  test("places each state item after the text and calls that preceded it", () => {
    const state = [
      { text: 0, calls: 0, item: { type: "first" } },
      { text: 2, calls: 0, item: { type: "second" } },
      { text: 5, calls: 1, item: { type: "third" } },
    ];
    expect(getOrderedTurnItems(assistant("Hello", [call("a"), call("b")], state))).toEqual([
      { item: { type: "first" } },
      { text: "He" },
      { item: { type: "second" } },
      { text: "llo" },
      { call: call("a") },
      { item: { type: "third" } },
      { call: call("b") },
    ]);
  });

  test("repeats and loses nothing when positions are out of range", () => {
    const state = [
      { text: 99, calls: 99, item: {} },
      { text: -1, calls: -1, item: {} },
    ];
    expect(getOrderedTurnItems(assistant("Hi", [call("a")], state))).toEqual([
      { text: "Hi" },
      { call: call("a") },
      { item: {} },
      { item: {} },
    ]);
  });
});

test("mergeConsecutiveMessages merges across an empty message", () => {
  const messages = [
    { role: "user", parts: [1] },
    { role: "model", parts: [] },
    { role: "user", parts: [2] },
  ];
  expect(mergeConsecutiveMessages(messages)).toEqual([{ role: "user", parts: [1, 2] }]);
});

test("ensureStartsWithUser adds a turn only before a greeting", () => {
  expect(ensureStartsWithUser([assistant("Hi")])).toEqual([user("(The chat begins.)"), assistant("Hi")]);
  expect(ensureStartsWithUser([user("Hi")])).toEqual([user("Hi")]);
});

test("ensureEndsWithUser adds a turn after text, but not after tool results", () => {
  expect(ensureEndsWithUser([assistant("Hi")])).toEqual([assistant("Hi"), user("Continue.")]);
  expect(ensureEndsWithUser([assistant("", [call("a")])])).toHaveLength(1);
});

test("ensureReplyAfterResults separates a tool result from the user", () => {
  expect(ensureReplyAfterResults([assistant("", [call("a")]), user("Next")])).toEqual([
    assistant("", [call("a")]),
    assistant("(Paused after the tool's result.)"),
    user("Next"),
  ]);
});

describe("mergeConsecutiveTurns", () => {
  test("merges user turns without changing its input", () => {
    const turns = [user("One"), user("Two")];
    expect(mergeConsecutiveTurns(turns)).toMatchObject([{ content: [{ text: "One" }, { text: "Two" }] }]);
    expect(turns[0].content).toHaveLength(1);
  });

  test("merges assistant turns unless the first has tool calls", () => {
    expect(mergeConsecutiveTurns([assistant("A"), assistant("B")])).toEqual([assistant("A\n\nB")]);
    expect(mergeConsecutiveTurns([assistant("A", [call("a")]), assistant("B")])).toHaveLength(2);
  });
});

describe("normalizeCallIds", () => {
  const turns = [assistant("", [call("ok"), call("ok"), call("f:0")])];

  test("replaces duplicate and invalid ids with nine characters", () => {
    const generated = expect.stringMatching(/^[a-z\d]{9}$/);
    expect(getIds(normalizeCallIds(turns, /^\w+$/))).toEqual(["ok", generated, generated]);
  });

  test("generates the same ids when the chat has grown", () => {
    const longer = [...turns, assistant("", [call("ok")])];
    expect(getIds(normalizeCallIds(longer, /^\w+$/)).slice(0, 3)).toEqual(getIds(normalizeCallIds(turns, /^\w+$/)));
  });

  test("keeps duplicates where they are allowed", () => {
    expect(getIds(normalizeCallIds(turns, /./, { allowDuplicates: true }))).toEqual(["ok", "ok", "f:0"]);
  });
});

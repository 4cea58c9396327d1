import { AIStreamError, estimateTokens, scriptedModel, withContextWindow } from "octet-chat/server";
import { expect, test } from "vitest";
import { createChat } from "octet-chat";
import { connectTo, lastOf, textIn } from "../support/chats.ts";
import { ask } from "../support/streams.ts";

const turn = (n) => [
  { role: "user", content: `${n} ${"word ".repeat(60)}` },
  { role: "assistant", content: null, tool_calls: [{ id: `c${n}`, function: { name: "f", arguments: "{}" } }] },
  { role: "tool", tool_call_id: `c${n}`, content: "Result" },
];
const chatOf = (turns) => ({
  messages: [{ role: "system", content: "Prompt" }, ...Array.from({ length: turns }, (_, n) => turn(n)).flat()],
});
const firstTurnIn = ({ input }) => parseInt(input.messages[1].content);

/** Refuses in its stream, as Responses does, when the input is over `tokens`. */
const holding = (tokens) =>
  scriptedModel((input) =>
    estimateTokens(input) > tokens
      ? [{ type: "error", error: new AIStreamError("context_length", "Too long.") }]
      : "Hi",
  );

test.each([
  ["with maxTokens", (model) => withContextWindow(model, { maxTokens: 2000 }), 0],
  ["after refusals", (model) => withContextWindow(model), 15],
])("%s, whole turns go, in large steps", async (_, wrap, mostRefusals) => {
  const model = holding(2800);
  const wrapped = wrap(model);
  const starts = new Set();
  for (let turns = 1; turns <= 100; turns++) {
    expect((await ask(wrapped, chatOf(turns))).text).toBe("Hi");
    const { messages } = model.requests.at(-1).input;
    const start = firstTurnIn(model.requests.at(-1));
    expect(messages).toEqual([messages[0], ...chatOf(turns).messages.slice(1 + 3 * start)]);
    expect(turns - start).toBeGreaterThanOrEqual(Math.min(turns, 4));
    starts.add(start);
  }
  expect(starts.size).toBeLessThan(15);
  expect(model.requests.length - 100).toBeLessThanOrEqual(mostRefusals);
});

test("processes that share nothing cut a chat at the same few places", async () => {
  const model = holding(2800);
  const starts = new Set();
  for (let turns = 60; turns < 80; turns++) {
    await ask(withContextWindow(model), chatOf(turns));
    starts.add(firstTurnIn(model.requests.at(-1)));
  }
  expect(starts.size).toBeLessThanOrEqual(4);
});

test("a message that is too long by itself fails as such, and the next answer says what it left out", async () => {
  const chat = createChat(connectTo(withContextWindow(holding(100))));
  await chat.sendMessage("Short");
  expect(lastOf(chat).metadata).toBeUndefined();
  await chat.sendMessage("word ".repeat(200));
  expect(lastOf(chat).error).toMatchObject({ code: "context_length", message: "Too long." });
  await chat.sendMessage("Short again");
  expect([textIn(lastOf(chat)), lastOf(chat).metadata]).toEqual(["Hi", { leftOutTurns: 2 }]);
});

test("an answer that has begun is not asked for again, and neither is another failure", async () => {
  for (const script of [
    ["Half", { type: "error", error: new AIStreamError("context_length", "") }],
    [{ error: "Down" }],
  ]) {
    const model = scriptedModel(script);
    expect((await ask(withContextWindow(model), chatOf(9))).error).toBeTruthy();
    expect(model.requests).toHaveLength(1);
  }
});

test("a limit that is no number is refused at once", () => {
  expect(() => withContextWindow(holding(1), { maxTokens: NaN })).toThrow("`maxTokens`");
});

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
const createHistory = (turns) => ({
  messages: [{ role: "system", content: "Prompt" }, ...Array.from({ length: turns }, (_, n) => turn(n)).flat()],
});
const getFirstTurnNumber = ({ input }) => parseInt(input.messages[1].content);

/** A model that rejects input of more than `tokens` with an error inside its stream, as the Responses API does. */
const modelWithWindow = (tokens) =>
  scriptedModel((input) =>
    estimateTokens(input) > tokens
      ? [{ type: "error", error: new AIStreamError("context_length", "Too long.") }]
      : "Hi",
  );

test.each([
  ["with maxTokens", (model) => withContextWindow(model, { maxTokens: 2000 }), 0],
  ["after rejections", (model) => withContextWindow(model), 15],
])("drops complete turns in large steps %s", async (_, wrap, maxRejections) => {
  const model = modelWithWindow(2800);
  const wrapped = wrap(model);
  const starts = new Set();
  for (let turns = 1; turns <= 100; turns++) {
    expect((await ask(wrapped, createHistory(turns))).text).toBe("Hi");
    const { messages } = model.requests.at(-1).input;
    const start = getFirstTurnNumber(model.requests.at(-1));
    expect(messages).toEqual([messages[0], ...createHistory(turns).messages.slice(1 + 3 * start)]);
    expect(turns - start).toBeGreaterThanOrEqual(Math.min(turns, 4));
    starts.add(start);
  }
  expect(starts.size).toBeLessThan(15);
  expect(model.requests.length - 100).toBeLessThanOrEqual(maxRejections);
});

test("cuts a chat at the same few places in independent processes", async () => {
  const model = modelWithWindow(2800);
  const starts = new Set();
  for (let turns = 60; turns < 80; turns++) {
    await ask(withContextWindow(model), createHistory(turns));
    starts.add(getFirstTurnNumber(model.requests.at(-1)));
  }
  expect(starts.size).toBeLessThanOrEqual(4);
});

test("fails for a message that is too long by itself, and reports the dropped turns in the next answer", async () => {
  const chat = createChat(connectTo(withContextWindow(modelWithWindow(100))));
  await chat.sendMessage("Short");
  expect(lastOf(chat).metadata).toBeUndefined();
  await chat.sendMessage("word ".repeat(200));
  expect(lastOf(chat).error).toMatchObject({ code: "context_length", message: "Too long." });
  await chat.sendMessage("Short again");
  expect(textIn(lastOf(chat))).toBe("Hi");
  expect(lastOf(chat).metadata).toEqual({ leftOutTurns: 2 });
});

test("does not retry an answer that has started, or any other kind of failure", async () => {
  for (const script of [
    ["Half", { type: "error", error: new AIStreamError("context_length", "") }],
    [{ error: "Down" }],
  ]) {
    const model = scriptedModel(script);
    expect((await ask(withContextWindow(model), createHistory(9))).error).toBeTruthy();
    expect(model.requests).toHaveLength(1);
  }
});

test("throws at setup for a limit that is not a number", () => {
  expect(() => withContextWindow(modelWithWindow(1), { maxTokens: NaN })).toThrow("`maxTokens`");
});

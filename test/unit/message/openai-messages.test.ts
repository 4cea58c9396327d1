import { expect, test } from "vitest";
import { fileToContent, resultToText, toOpenAIMessages } from "../../../src/message/openai-messages.ts";

const text = (text) => ({ type: "text", text });
const call = (fields) => ({ type: "tool-call", id: "a", name: "f", argsText: "{}", ...fields });
const convertAnswer = (...parts) => toOpenAIMessages([{ role: "assistant", parts }]);

test("drops empty messages", () => {
  expect(toOpenAIMessages([{ role: "user", parts: [text(" ")] }])).toEqual([]);
  expect(convertAnswer({ type: "reasoning", text: "Hm" })).toEqual([]);
});

test("gives an interrupted call valid arguments and a result", () => {
  expect(convertAnswer(call({ argsText: '{"q', state: "cancelled" }))).toEqual([
    {
      role: "assistant",
      content: null,
      tool_calls: [{ id: "a", type: "function", function: { name: "f", arguments: "{}" } }],
    },
    { role: "tool", tool_call_id: "a", content: "This call was cancelled before it had a result." },
  ]);
});

test("sends a denial with its token and reason", () => {
  expect(convertAnswer(call({ state: "denied", token: "t", reason: "No" }))[1]).toMatchObject({
    content: "The user denied this call. Their reason: No",
    approval: { token: "t", approved: false, reason: "No" },
  });
});

test("moves only the lasting state of an empty step to the previous message", () => {
  const state = (state) => ({ type: "provider-state", provider: "p", state });
  expect(convertAnswer(text("Hi"), { type: "step" }, state({ lasting: true }), state(null))).toEqual([
    { role: "assistant", content: "Hi", provider_state: [{ provider: "p", state: { lasting: true } }] },
  ]);
});

test("sends an inline text file as text", () => {
  expect(fileToContent({ mediaType: "text/plain", name: "a.txt", url: "data:text/plain;base64,SGk=" })).toEqual(
    text('<file name="a.txt">\nHi\n</file>'),
  );
});

test.each([
  [{ result: "Hi" }, "Hi"],
  [{ result: "" }, '""'],
  [{}, "null"],
  [{ result: 1, error: "No" }, "Error: No"],
])("writes the outcome %j as %s", (outcome, expected) => {
  expect(resultToText(outcome)).toBe(expected);
});

import { expect, test } from "vitest";
import { createAnswerBuilder } from "../../../src/message/answer-builder.ts";
import { createError } from "../../../src/protocol/error.ts";

const text = (delta) => ({ type: "text", delta });
const start = (fields = {}) => ({ type: "tool-start", id: "a", name: "search", ...fields });
const args = (delta) => ({ type: "tool-args", id: "a", delta });
const end = (reason) => ({ type: "end", reason });

function build(...events) {
  const builder = createAnswerBuilder();
  for (const event of events) builder.apply(event);
  return builder;
}

test("joins deltas into one part, also across a citation", () => {
  const source = { type: "source", url: "https://example.com" };
  expect(build(text("Hel"), source, text("lo")).answer().parts).toEqual([{ type: "text", text: "Hello" }, source]);
});

test("shares unchanged parts between snapshots, and never changes an earlier snapshot", () => {
  const builder = build(start(), args("{}"), text("a"));
  const before = builder.answer();
  builder.apply(text("b"));
  const after = builder.answer();
  expect(after.parts[0]).toBe(before.parts[0]);
  expect(after.toolCalls).toBe(before.toolCalls);
  expect(before.parts[1]).toEqual({ type: "text", text: "a" });
});

test("times reasoning when it has a clock", () => {
  let now = 100;
  const builder = createAnswerBuilder([], () => now);
  builder.apply({ type: "reasoning", delta: "Hm" });
  now = 350;
  builder.apply(text("Hi"));
  expect(builder.answer().parts[0]).toEqual({ type: "reasoning", text: "Hm", durationMs: 250 });
});

test.each([
  ["partial arguments", [start(), args('{"q":"ca')], { state: "streaming", args: { q: "ca" } }],
  ["complete arguments", [start(), args('{"q":1}')], { state: "ready", args: { q: 1 } }],
  ["text after complete arguments", [start(), args("{}"), args("x")], { state: "error" }],
  ["null arguments", [start(), args("null"), end("tool_calls")], { state: "ready", args: {} }],
  ["no arguments and a normal end", [start(), end("tool_calls")], { state: "ready", args: {} }],
  ["no arguments and a length limit", [start(), end("length")], { state: "cancelled" }],
  ["a server call", [start({ server: true }), args("{}")], { state: "running" }],
  ["an undecided call with no result", [start({ undecided: true }), args("{}"), end("stop")], { state: "ready" }],
  ["a server call with no result", [start({ server: true }), { type: "done", usage: null }], { state: "cancelled" }],
  ["a result", [start(), { type: "tool-result", id: "a", result: 7 }], { state: "done", result: 7 }],
  ["a failed result", [start(), { type: "tool-result", id: "a", error: "No" }], { state: "error", error: "No" }],
  [
    "a failure during a server call",
    [start({ server: true }), { type: "error", error: createError("network", "Lost") }],
    { state: "error", mayHaveRun: true },
  ],
])("sets a call's state after %s", (_, events, expected) => {
  expect(build(...events).answer().toolCalls).toMatchObject([expected]);
});

test("replaces data that has the same name and id, and skips transient data", () => {
  const data = (value, fields) => ({ type: "data", name: "progress", data: value, ...fields });
  const builder = build(data(1, { id: "x" }), data(2, { id: "x" }), data(3, { transient: true }));
  expect(builder.answer().parts).toEqual([{ type: "data", name: "progress", id: "x", data: 2 }]);
});

test("discards only the current step when it restarts", () => {
  const answer = build(text("One"), { type: "step" }, text("Bad"), { type: "step", again: true }, text("Two")).answer();
  expect(answer.text).toBe("OneTwo");
  expect(answer.parts).toEqual([{ type: "text", text: "One" }, { type: "step" }, { type: "text", text: "Two" }]);
});

test('ignores "stop" after "tool_calls"', () => {
  expect(build(end("tool_calls"), end("stop")).answer().finishReason).toBe("tool_calls");
});

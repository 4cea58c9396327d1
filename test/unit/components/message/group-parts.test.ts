import { expect, test } from "vitest";
import { groupParts } from "../../../../src/components/message/group-parts.ts";

const text = (value) => ({ type: "text", text: value });
const thought = (value) => ({ type: "reasoning", text: value });
const call = { type: "tool-call", id: "c", name: "f", state: "done" };
const chart = { type: "data", name: "chart", data: 1 };
const longThought = thought("x".repeat(81));

const group = (...parts) => groupParts(parts, (name) => name === "chart");
const getTexts = (items) => items.filter(({ part }) => part?.type === "text").map(({ part }) => part.text);

test("groups reasoning, calls and data under the index of the first", () => {
  expect(group(text("A"), thought("Hm"), call, chart, text("B"))).toEqual([
    { key: 0, part: text("A") },
    { key: 1, steps: [thought("Hm"), call, chart] },
    { key: 4, part: text("B") },
  ]);
});

test("does not group reasoning that has no call beside it", () => {
  expect(group(thought("Hm"))).toEqual([{ key: 0, part: thought("Hm") }]);
});

test("drops blank text, sources, and data that has no component", () => {
  expect(group(thought("\n"), text(" "), { type: "source", url: "u" }, { ...chart, name: "other" })).toEqual([]);
});

test("joins interrupted text, with the reasoning before it and the data after it", () => {
  expect(group(thought("Hm"), text("Hel"), chart, thought("."), text("lo"))).toEqual([
    { key: 0, part: thought("Hm.") },
    { key: 1, part: text("Hello") },
    { key: 2, part: chart },
  ]);
});

test.each([
  ["a new sentence after long reasoning", [text("One."), longThought, text("Two")], ["One.", "Two"]],
  ["a new step", [text("a"), { type: "step" }, text("b")], ["a", "b"]],
  ["a tool call", [text("a"), call, text("b")], ["a", "b"]],
])("keeps text apart across %s", (_, parts, expected) => {
  expect(getTexts(group(...parts))).toEqual(expected);
});

test.each([
  ["short reasoning", [text("System."), thought("."), text("Console")], "System.Console"],
  ["an unfinished sentence", [text("One "), longThought, text("Two")], "One Two"],
  ["an open code block", [text("```\nSystem."), longThought, text("Console")], "```\nSystem.Console"],
])("joins text across %s", (_, parts, expected) => {
  expect(getTexts(group(...parts))).toEqual([expected]);
});

test("returns the same joined part while its inputs are the same", () => {
  const parts = [text("a"), chart, text("b")];
  expect(group(...parts)[0].part).toBe(group(...parts)[0].part);
});

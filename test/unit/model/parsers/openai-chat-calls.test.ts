import { expect, test } from "vitest";
import { ToolCallAssembler } from "../../../../src/model/parsers/openai-chat-calls.ts";
import { EventWriter } from "../../../../src/model/parsers/event-writer.ts";

/** Returns each call as its name followed by its arguments. */
function assemble(deltas) {
  const writer = new EventWriter({});
  const assembler = new ToolCallAssembler(writer);
  for (const delta of deltas) assembler.add(delta);
  const calls = new Map();
  for (const { type, id, name, delta } of writer.takeBatch()) {
    if (type === "tool-start") calls.set(id, name);
    if (type === "tool-args") calls.set(id, calls.get(id) + delta);
  }
  return [...calls.values()];
}

test.each([
  [
    "interleaved calls by index",
    [
      { index: 0, name: "f" },
      { index: 1, name: "g" },
      { index: 0, arguments: "[0]" },
    ],
    ["f[0]", "g"],
  ],
  [
    "two calls with one id",
    [
      { id: "a", index: 0, name: "f" },
      { id: "a", index: 1, name: "f" },
    ],
    ["f", "f"],
  ],
  [
    "two calls with no id or index",
    [
      { name: "f", arguments: "[1]" },
      { name: "f", arguments: "[2]" },
    ],
    ["f[1]", "f[2]"],
  ],
  [
    "arguments that precede the name",
    [
      { id: "a", arguments: "[1" },
      { name: "f", arguments: "]" },
    ],
    ["f[1]"],
  ],
  ["arguments that follow an empty object", [{ name: "f", arguments: "{}" }, { arguments: "[1]" }], ["f[1]"]],
])("assembles %s", (_, deltas, expected) => {
  expect(assemble(deltas)).toEqual(expected);
});

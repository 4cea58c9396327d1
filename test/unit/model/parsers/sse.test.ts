import { expect, test } from "vitest";
import { SSEParser } from "../../../../src/model/parsers/sse.ts";

function parse(text) {
  const found = [];
  const record = (value, name) => found.push(name ? { name, value } : value);
  const parser = new SSEParser({ onEvent: record, onText: record });
  parser.push(new TextEncoder().encode(text));
  parser.end();
  return found;
}

test.each([
  [
    "an event name, for one event only",
    'event: x\ndata: {"a":1}\ndata: {"a":2}',
    [{ name: "x", value: { a: 1 } }, { a: 2 }],
  ],
  ["JSON over several data lines", 'data: {"a":\ndata: {"b":1}}\n\n', [{ a: { b: 1 } }]],
  ["bare JSON that contains a blank line", '{\n\n"a": 1\n}', [{ a: 1 }]],
  ["each object of an array", '[{"a":1},\n{"a":2}]', [{ a: 1 }, { a: 2 }]],
  ["the event after a damaged one", 'data: {"a":"x\ndata: {"a":2}\n', [{ a: 2 }]],
  ["[DONE] after a damaged event", 'data: {"a\ndata: [DONE]\n', ["[DONE]"]],
  ["text, but no comments", ": ping\ndata:  hello \n", ["hello"]],
])("finds %s", (_, text, expected) => {
  expect(parse(text)).toEqual(expected);
});

test("refuses a large event that is nested too deeply", () => {
  expect(() => parse(`data: ${"[".repeat(70_000)}\n`)).toThrow("256 levels");
});

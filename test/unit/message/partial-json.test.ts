import { expect, test } from "vitest";
import { createPartialJSON } from "../../../src/message/partial-json.ts";

test("is complete only when the top-level value closes", () => {
  const parser = createPartialJSON();
  expect(parser.value()).toBeUndefined();
  expect(parser.push('{"a":["}"]')).toBe(false);
  expect(parser.push("}")).toBe(true);
  expect(parser.value()).toEqual({ a: ["}"] });
});

test("decodes an escape sequence that is split between deltas", () => {
  const parser = createPartialJSON();
  parser.push('["caf\\u00');
  expect(parser.value()).toEqual(["caf"]);
  parser.push("e9");
  expect(parser.value()).toEqual(["café"]);
});

test("never changes a returned value, and shares completed subtrees", () => {
  const parser = createPartialJSON();
  parser.push('{"done":{"a":1},"open":[1');
  const before = parser.value();
  parser.push("2,3");
  expect(before.open).toEqual([1]);
  expect(parser.value().open).toEqual([12, 3]);
  expect(parser.value().done).toBe(before.done);
});

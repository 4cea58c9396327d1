import { expect, test } from "vitest";
import { routeByModel } from "../../../src/middleware/route.ts";

const route = (pattern, name) => routeByModel({ [pattern]: () => "matched", "*": () => "other" })({ model: name });

test.each([
  ["fast", "fast", "matched"],
  ["fast", "faster", "other"],
  ["a*", "a", "matched"],
  ["*-mini", "gpt-mini", "matched"],
  ["a*b*c", "a-b-c", "matched"],
  ["a*b*c", "a-c-b", "other"],
  ["ab*ba", "aba", "other"],
  ["a.c", "abc", "other"],
  ["", undefined, "matched"],
])("routes the pattern %j and the name %j to %s", (pattern, name, expected) => {
  expect(route(pattern, name)).toBe(expected);
});

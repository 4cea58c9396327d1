import { expect, test } from "vitest";
import { matchesAccept, parseAccept } from "../../../../src/chat/files/accept.ts";

test("normalises rules, and drops those that are neither an extension nor a type", () => {
  expect(parseAccept(" .CSV , text/plain;charset=utf-8,nonsense,.,")).toEqual([".csv", "text/plain"]);
  expect(parseAccept(undefined)).toEqual([]);
});

test.each([
  [".csv", "A.CSV", "", true],
  ["*/*", "a", "", true],
  ["image/*", "a", "image/png", true],
  ["image/*", "a", "text/plain", false],
  ["text/markdown", "a.markdown", "", true],
  ["text/c", "a.csv", "text/csv", false],
])("matches %s against %s of type %j: %s", (rule, name, type, matches) => {
  expect(matchesAccept([rule], name, [type])).toBe(matches);
});

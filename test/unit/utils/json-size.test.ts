import { expect, test } from "vitest";
import { isWithinJSONLimits, measureJSON } from "../../../src/utils/json-size.ts";

test.each([
  ['{"a":[1,2]}', { depth: 2, values: 4, isTruncated: false }],
  ['["[,\\"{"]', { depth: 1, values: 2, isTruncated: false }],
  ['["\\\\"]', { depth: 1, values: 2, isTruncated: false }],
  ['"open', { depth: 0, values: 1, isTruncated: true }],
  ["[[]", { depth: 2, values: 3, isTruncated: true }],
])("measures %s", (text, expected) => {
  expect(measureJSON(text)).toEqual(expected);
});

test("allows a depth of 256 and no more", () => {
  const nest = (depth) => "[".repeat(depth) + "]".repeat(depth);
  expect(isWithinJSONLimits(nest(256))).toBe(true);
  expect(isWithinJSONLimits(nest(257))).toBe(false);
});

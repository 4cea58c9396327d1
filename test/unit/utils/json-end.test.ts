import { expect, test } from "vitest";
import { watchJSONEnd } from "../../../src/utils/json-end.ts";

test("ignores brackets in strings, also when an escape is split between deltas", () => {
  const watch = watchJSONEnd();
  expect(watch('{"a":["}\\')).toBe(false);
  expect(watch('"}"]')).toBe(false);
  expect(watch("}")).toBe(true);
});

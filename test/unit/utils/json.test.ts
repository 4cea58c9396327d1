import { expect, test } from "vitest";
import { cloneAsJSON, isObject, tryParse } from "../../../src/utils/json.ts";

test("tells invalid JSON from null", () => {
  expect(tryParse("{")).toBeUndefined();
  expect(tryParse("null")).toBeNull();
});

test("clones undefined as null, and throws for what JSON cannot hold", () => {
  expect(cloneAsJSON(undefined)).toBeNull();
  expect(() => cloneAsJSON(1n)).toThrow(TypeError);
});

test("does not count null or arrays as objects", () => {
  expect([{}, [], null, "a"].filter(isObject)).toEqual([{}]);
});

import { expect, test } from "vitest";
import { isArithmetic, isArrayIndex, matchPythonName } from "../../../../src/markdown/parse/inline-rules.ts";

test("tells multiplication from emphasis", () => {
  expect(isArithmetic("*", "2", "w")).toBe(true);
  expect(isArithmetic("**", "2", "1")).toBe(true);
  expect(isArithmetic("**", "a", "b")).toBe(false);
});

test("matches an unknown Python name only where it is used as code", () => {
  expect(matchPythonName("__init__ a", " ")).toBe("__init__");
  expect(matchPythonName("__b__()", " ")).toBe("__b__");
  expect(matchPythonName("__b__", " ")).toBeUndefined();
});

test("tells an array index from a citation", () => {
  expect(isArrayIndex("a", ".")).toBe(true);
  expect(isArrayIndex("the grid", " is")).toBe(true);
  expect(isArrayIndex("has caffeine", ".")).toBe(false);
});

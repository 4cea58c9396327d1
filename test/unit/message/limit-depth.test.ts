import { expect, test } from "vitest";
import { limitDepth } from "../../../src/message/limit-depth.ts";

const nest = (depth, inner = "") => `${"[".repeat(depth)}${inner}${"]".repeat(depth)}`;

test("returns a value of 240 levels itself", () => {
  const value = JSON.parse(nest(240));
  expect(limitDepth(value)).toBe(value);
});

test("cuts a deeper value off, and keeps the rest", () => {
  const value = { date: new Date(0), deep: JSON.parse(nest(20_000)) };
  expect(limitDepth(value)).toEqual({ date: new Date(0), deep: JSON.parse(nest(239, "null")) });
});

test("leaves a circular value as it is", () => {
  const value = {};
  Object.assign(value, { left: value, right: value });
  expect(limitDepth(value)).toBe(value);
});

import { expect, test } from "vitest";
import { haveSameItems } from "../../../src/utils/same-items.ts";

test("compares items by identity, and lengths", () => {
  const item = {};
  expect(haveSameItems([item], [item])).toBe(true);
  expect(haveSameItems([item], [{}])).toBe(false);
  expect(haveSameItems([item], [item, item])).toBe(false);
});

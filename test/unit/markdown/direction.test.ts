import { expect, test } from "vitest";
import { getDirection } from "../../../src/markdown/direction.ts";

test.each([
  ["hello שלום", "ltr"],
  ["1. `code` שלום", "rtl"],
  ["123", undefined],
])("gives %j the direction %s", (text, direction) => {
  expect(getDirection({ type: "quote", blocks: [{ type: "paragraph", text }] })).toBe(direction);
});

import { expect, test } from "vitest";
import { getDefaultTitle } from "../../../src/message/saved.ts";

test("cuts a title at 80 code units, but not inside an emoji", () => {
  const getTitle = (text) => getDefaultTitle({ parts: [{ type: "text", text }] });
  expect(getTitle(` ${"a".repeat(90)}`)).toBe("a".repeat(80));
  expect(getTitle(`${"a".repeat(79)}😀`)).toBe("a".repeat(79));
});

test("gives a chat with no question an empty title", () => {
  expect(getDefaultTitle(undefined)).toBe("");
});

import { expect, test } from "vitest";
import { isDialogue, isProse, normalizeBulletIndent } from "../../../../src/markdown/parse/block-rules.ts";

test("converts wide spaces only before a bullet", () => {
  expect(normalizeBulletIndent("\u00a0\u3000- a")).toBe("   - a");
  expect(normalizeBulletIndent("\u3000a")).toBe("\u3000a");
});

test("tells prose from a title", () => {
  expect(isProse("**The end.**")).toBe(true);
  expect(isProse("a\nb")).toBe(true);
  expect(isProse("Title")).toBe(false);
});

test("tells dialogue from a link destination", () => {
  expect(isDialogue("Halt!", undefined)).toBe(true);
  expect(isDialogue("b.html", undefined)).toBe(false);
  expect(isDialogue("page", "Title")).toBe(false);
});

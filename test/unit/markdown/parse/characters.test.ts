import { expect, test } from "vitest";
import { getCharacterAt, getCharacterBefore, getLeadingRun } from "../../../../src/markdown/parse/characters.ts";

test("keeps a surrogate pair together", () => {
  expect(getCharacterAt("a🎉b", 1)).toBe("🎉");
  expect(getCharacterBefore("a🎉b", 3)).toBe("🎉");
  expect(getCharacterBefore("a🎉b", 4)).toBe("b");
});

test("returns an empty string past either end", () => {
  expect(getCharacterAt("a", 1)).toBe("");
  expect(getCharacterBefore("a", 0)).toBe("");
});

test("finds the run of the first character", () => {
  expect(getLeadingRun("**_a*")).toBe("**");
  expect(getLeadingRun("```")).toBe("```");
});

import { expect, test } from "vitest";
import { createParagraphSplitter } from "../../../src/markdown/paragraph-chunks.ts";

const getLengths = (text) => createParagraphSplitter()(text).map((chunk) => chunk.length);

test("splits at the first sentence end after 3,000 characters", () => {
  expect(getLengths(`a. ${"b".repeat(3000)}. c. d`)).toEqual([3005, 4]);
});

test("does not split inside bold text", () => {
  expect(getLengths(`**${"a".repeat(3000)}. b**. c`)).toEqual([3009, 1]);
});

test("splits text with no breaks outside a surrogate pair", () => {
  expect(getLengths(`a${"🎉".repeat(6001)}`)).toEqual([11999, 4]);
});

test("discards its cache when the text is replaced", () => {
  const split = createParagraphSplitter();
  split(`${"a".repeat(3000)}. b`);
  expect(split("c")).toEqual(["c"]);
});

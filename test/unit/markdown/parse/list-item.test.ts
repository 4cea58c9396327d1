import { expect, test } from "vitest";
import { createParser } from "../../../../src/markdown/parse/document.ts";

const parse = (text) => createParser(true)(text, false).blocks;

test("starts a new list when the marker changes", () => {
  expect(parse("- [x] a\n- b\n3) c")).toMatchObject([
    { start: undefined, items: [{ checked: true }, { checked: undefined }] },
    { start: 3 },
  ]);
});

test("makes only the list that contains a blank line loose", () => {
  expect(parse("- a\n  - b\n\n  - c")).toMatchObject([
    { loose: false, items: [{ blocks: [{ text: "a" }, { loose: true }] }] },
  ]);
});

test("parses a footnote definition as an item", () => {
  expect(parse("[^a]: b")).toMatchObject([{ items: [{ footnoteLabel: "a", blocks: [{ text: "b" }] }] }]);
});

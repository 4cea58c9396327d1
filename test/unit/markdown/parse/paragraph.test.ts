import { expect, test } from "vitest";
import { createParser } from "../../../../src/markdown/parse/document.ts";

const parse = (text, streaming = false) => createParser(true)(text, streaming).blocks;

test("makes a separate block of a formula on its own lines", () => {
  expect(parse("a\n$$\n- b\n$$\nc")).toMatchObject([
    { text: "a" },
    { type: "formula", text: "$$\n- b\n$$" },
    { text: "c" },
  ]);
});

test("makes a table header of only the last line of a paragraph", () => {
  expect(parse("a\nb|c\n-|-")).toMatchObject([{ text: "a" }, { type: "table", header: { cells: ["b", "c"] } }]);
});

test("shows a header without a delimiter row as a table only while streaming", () => {
  expect(parse("| a | b", true)).toMatchObject([{ type: "table" }]);
  expect(parse("| a | b")).toMatchObject([{ type: "paragraph" }]);
});

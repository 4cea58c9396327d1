import { expect, test } from "vitest";
import { createParser } from "../../../../src/markdown/parse/document.ts";

const parse = (text) => createParser(true)(text, false).blocks;

test("parses headings, rules and alerts", () => {
  expect(parse("## a ##\n* * *\n> [!TIP]\n> b")).toMatchObject([
    { type: "heading", depth: 2, text: "a" },
    { type: "hr" },
    { type: "quote", alert: "tip", blocks: [{ text: "b" }] },
  ]);
});

test("continues a quoted paragraph on a line with no marker", () => {
  expect(parse("> a\nb")).toMatchObject([{ type: "quote", blocks: [{ text: "a\nb" }] }]);
});

test("ignores footnote references in code", () => {
  const { definitions } = createParser(false)("`[^a]` [^b]\n\n    [^c]", false);
  expect([...definitions.footnotes.keys()]).toEqual(["b"]);
});

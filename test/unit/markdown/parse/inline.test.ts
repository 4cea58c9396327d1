import { expect, test } from "vitest";
import { parseInline } from "../../../../src/markdown/parse/inline.ts";

test("parses code spans, escapes, entities and hard line breaks", () => {
  expect(parseInline("`` a`b ``\\*&lt;  \nc", { math: false })).toEqual([
    { type: "code", text: "a`b" },
    "*",
    "<",
    "",
    { type: "br" },
    "c",
  ]);
});

test.each(["a **", "a `", "a <su", "a &am", "a \\", "a $5", "a [b"])(
  "hides the ambiguous end of %j while it streams",
  (text) => {
    expect(parseInline(text, { math: true, unfinished: true })).toEqual(["a "]);
  },
);

test("does not parse a text with more than 1,000 markers", () => {
  const text = "*a* ".repeat(501).trim();
  expect(parseInline(text, { math: false })).toEqual([text]);
});

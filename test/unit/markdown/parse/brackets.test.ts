import { expect, test } from "vitest";
import { parseInline } from "../../../../src/markdown/parse/inline.ts";

test("does not nest a link in a link", () => {
  expect(parseInline("[[a](/b)](/c)", { math: false })).toEqual([
    "[",
    { type: "link", href: "/b", children: ["a"] },
    "]",
    "(/c)",
  ]);
});

test("shows a link's text, but no image, while the destination streams", () => {
  expect(parseInline("[a](/b", { math: false, unfinished: true })).toEqual([{ type: "link", children: ["a"] }]);
  expect(parseInline("![a](/b", { math: false, unfinished: true })).toEqual([""]);
});

test("makes citations only of numbers that have a source", () => {
  expect(parseInline("[1, 2]", { math: false, sourceCount: 1 })).toEqual([
    { type: "citation", text: "[1", index: 0 },
    ", ",
    "2]",
  ]);
});

import { expect, test } from "vitest";
import { createParser } from "../../../../src/markdown/parse/document.ts";

const parse = (text) => createParser(true)(text, false).blocks;

test("splits code into chunks of 16 lines", () => {
  expect(parse(`~~~js title\n${"a\n".repeat(17)}~~~`)).toEqual([
    { type: "code", language: "js", chunks: ["a\n".repeat(16), "a"] },
  ]);
});

test("does not close a fence with a shorter one", () => {
  expect(parse("````\n```\n````")).toMatchObject([{ chunks: ["```"] }]);
});

test("keeps blank lines inside indented code, but not after it", () => {
  expect(parse("    a\n\n    b\n\n")).toMatchObject([{ chunks: ["a\n\nb"] }]);
});

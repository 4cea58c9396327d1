import { expect, test } from "vitest";
import { createRunDelimiter, createTagDelimiter, resolveDelimiters } from "../../../../src/markdown/parse/emphasis.ts";

test("pairs three stars as bold inside italic", () => {
  const tokens = [createRunDelimiter("***", "", "a"), "a", createRunDelimiter("***", "a", "")];
  expect(resolveDelimiters(tokens)).toEqual([
    { type: "em", depth: 2, children: [{ type: "strong", depth: 1, children: ["a"] }] },
  ]);
});

test("does not use an underscore inside a word", () => {
  expect(createRunDelimiter("_", "a", "b")).toMatchObject({ canOpen: false, canClose: false });
});

test("closes an open delimiter only while the text streams", () => {
  expect(resolveDelimiters([createTagDelimiter("<sub>", "sub"), "2"])).toEqual(["<sub>", "2"]);
  expect(resolveDelimiters([createTagDelimiter("<sub>", "sub"), "2"], true)).toEqual([
    { type: "sub", depth: 1, children: ["2"] },
  ]);
});

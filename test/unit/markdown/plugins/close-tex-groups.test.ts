import { expect, test } from "vitest";
import { closeOpenGroups } from "../../../../src/markdown/plugins/close-tex-groups.ts";

test.each([
  ["\\frac{a}{b", "\\frac{a}{b}"],
  ["\\begin{cases}\\left({a", "\\begin{cases}\\left({a}\\right.\\end{cases}"],
  ["\\{ \\leftarrow", "\\{ \\leftarrow"],
])("completes %j as %j", (source, expected) => {
  expect(closeOpenGroups(source)).toBe(expected);
});

import { expect, test } from "vitest";
import { getPendingCloser, matchFormula, matchUnfinishedFormula } from "../../../../src/markdown/parse/math.ts";

test.each([
  ["$x$ a", "x", false, 3],
  ["$k$th", "k", false, 3],
  ["$$ x $$", "x", true, 7],
  ["\\(x\\)", "x", false, 5],
  ["\\[x\\]", "x", true, 5],
  ["\\boxed{{a}} b", "\\boxed{{a}}", false, 11],
])("matches the formula at the start of %j", (text, source, display, length) => {
  expect(matchFormula(text)).toEqual({ source, display, length });
});

test.each(["$5 and $10", "$$ or $$$", "\\[1, 2\\]", "$a$b", "\\boxed{a"])("finds no formula in %j", (text) => {
  expect(matchFormula(text)).toBeUndefined();
});

test("returns a streaming formula without its partial closer", () => {
  expect(matchUnfinishedFormula("$$x^2$", "")).toEqual({ source: "x^2", display: true, length: 6, unfinished: true });
});

test.each(["$5", "\\beg", "\\[1", "$k$t"])("leaves %j undecided", (text) => {
  expect(matchUnfinishedFormula(text, "")).toBe("undecided");
});

test.each(["$5 and", "$path", "$ a"])("takes the streaming text %j for plain text", (text) => {
  expect(matchUnfinishedFormula(text, "")).toBeUndefined();
});

test("tracks a display formula across lines", () => {
  expect(getPendingCloser("\\begin{align} a", undefined)).toBe("\\end{align}");
  expect(getPendingCloser("b $$", "\\]")).toBe("\\]");
  expect(getPendingCloser("b $$", "$$")).toBeUndefined();
  expect(getPendingCloser("Cheap: $$", undefined)).toBeUndefined();
});

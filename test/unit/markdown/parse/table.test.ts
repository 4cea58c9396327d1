import { expect, test } from "vitest";
import { parseDelimiterRow, parseRow } from "../../../../src/markdown/parse/table.ts";

test("does not split at a pipe that is escaped, in code or in a formula", () => {
  expect(parseRow("| a\\|b | `c|d` | $|e|$ |", { math: true, unfinished: false }).cells).toEqual([
    "a|b",
    "`c|d`",
    "$|e|$",
  ]);
});

test("splits at every pipe if that gives the expected number of cells", () => {
  expect(parseRow("| ` | ` |", { math: false, unfinished: false, columns: 2 }).cells).toEqual(["`", "`"]);
});

test("marks a streaming row as unfinished until its last pipe", () => {
  expect(parseRow("| a", { math: false, unfinished: true }).unfinished).toBe(true);
  expect(parseRow("| a |", { math: false, unfinished: true }).unfinished).toBe(false);
});

test("reads the alignment of each column", () => {
  expect(parseDelimiterRow("|:-|:-:|-:|-|")).toEqual(["left", "center", "right", undefined]);
});

test.each(["---", "|", "|:|", "|-|a|"])("does not take %j for a delimiter row", (line) => {
  expect(parseDelimiterRow(line)).toBeUndefined();
});

import { expect, test } from "vitest";
import { toSpreadsheet } from "../../../src/markdown/spreadsheet.ts";

test("separates cells with tabs, and quotes a cell with quotes", () => {
  expect(toSpreadsheet([{ cells: ["**a**", 'b "c"'] }, { cells: ["d"] }], false)).toBe('a\t"b ""c"""\nd');
});

test("escapes formulas, but not signed numbers", () => {
  expect(toSpreadsheet([{ cells: ["=1+1", "＠a", "-2.5%"] }], false)).toBe("'=1+1\t'＠a\t-2.5%");
});

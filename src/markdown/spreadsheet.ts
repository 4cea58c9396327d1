import type { TableRow } from "./parse/blocks.ts";
import { toPlainText } from "./parse/inline-nodes.ts";
import { parseInline } from "./parse/inline.ts";

/** The characters that make a spreadsheet run a cell as a formula, with their full-width forms. */
const FORMULA_START = /^[=+@＝＋＠－-]/;
const SIGNED_NUMBER = /^[+-][\d.,]*%?$/;

function toCell(markdown: string, math: boolean): string {
  const text = toPlainText(parseInline(markdown, { math })).replace(/\s+/g, " ").trim();
  // A model's output must not run as a formula. A leading apostrophe makes a spreadsheet treat the cell as text.
  const wouldRunAsFormula = FORMULA_START.test(text) && !SIGNED_NUMBER.test(text);
  const safeText = wouldRunAsFormula ? `'${text}` : text;
  return safeText.includes('"') ? `"${safeText.replaceAll('"', '""')}"` : safeText;
}

/** Converts the rows of a Markdown table to tab-separated text, which a spreadsheet pastes as cells. */
export function toSpreadsheet(rows: TableRow[], math: boolean): string {
  return rows.map(({ cells }) => cells.map((cell) => toCell(cell, math)).join("\t")).join("\n");
}

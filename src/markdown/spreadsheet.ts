import { plainText } from "./inline.tsx";
import type { Row } from "./parse/blocks.ts";
import { parseInline } from "./parse/inline.ts";

function toCell(markdown: string, math: boolean): string {
  const text = plainText(parseInline(markdown, { math })).replace(/\s+/g, " ").trim();
  // A spreadsheet would run what begins as a formula does. A signed number is only a number.
  const safe = /^[=+@＝＋＠－-]/.test(text) && !/^[+-][\d.,]*%?$/.test(text) ? `'${text}` : text;
  return safe.includes('"') ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** Rows as text with tabs, which a spreadsheet pastes as cells. */
export function toSpreadsheet(rows: Row[], math: boolean): string {
  return rows.map(({ cells }) => cells.map((cell) => toCell(cell, math)).join("\t")).join("\n");
}

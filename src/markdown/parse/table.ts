import type { Align, Row } from "./blocks.ts";
import { formulaAt, openFormulaAt } from "./math.ts";

/** Every row is filled up to the header's width, so that must have a bound. */
export const MAX_COLUMNS = 40;
const MAX_SPANS = 200;

/** Pipes in code and maths: the length of the code or the formula with which `text` begins, where no pipe counts. */
function spanLength(text: string, before: string, math: boolean, open: boolean): number {
  if (text[0] === "`")
    return /^(`+)(?!`).*?[^`]\1(?!`)/.exec(text)?.[0].length ?? (open ? text.length : /^`+/.exec(text)![0].length);
  const formula = math && (formulaAt(text, before) ?? (open && openFormulaAt(text, before)));
  return formula && formula !== "wait" ? formula.length : 0;
}

function split(line: string, lengthAt: (at: number) => number): Required<Row> {
  const cells: string[] = [];
  const marks = /\\.|[|`$]/g;
  let from = (marks.lastIndex = +(line[0] === "|"));
  for (let found, spans = 0; (found = marks.exec(line));) {
    if (found[0] === "|") cells.push(line.slice(from, (from = marks.lastIndex) - 1));
    else if (spans++ < MAX_SPANS) marks.lastIndex = Math.max(marks.lastIndex, found.index + lengthAt(found.index));
  }
  const last = line.slice(from).trim();
  return { cells: (last ? [...cells, last] : cells).map((cell) => cell.trim().replaceAll("\\|", "|")), open: !!last };
}

/** `isGrowing` says that the line is not whole yet. */
export function toRow(line: string, math: boolean, isGrowing: boolean, columns = 0): Row {
  const row = split(line, (at) => spanLength(line.slice(at), line[at - 1] ?? "", math, isGrowing));
  // Two cells may each hold a lone backtick or dollar.
  const plain = !isGrowing && row.cells.length < columns && split(line, () => 0);
  return plain && plain.cells.length === columns
    ? { cells: plain.cells }
    : { cells: row.cells, open: isGrowing && row.open };
}

/** The alignments that a table's second line gives, if it is one. */
export function alignmentsIn(line: string): Align[] | undefined {
  if (!/^[-:| \t]+$/.test(line) || !/[|:]/.test(line)) return undefined;
  const { cells } = split(line, () => 0);
  if (!cells.length || !cells.every((cell) => /^:?-+:?$/.test(cell))) return undefined;
  return cells.map((cell) =>
    cell.endsWith(":") ? (cell[0] === ":" ? "center" : "right") : cell[0] === ":" ? "left" : undefined,
  );
}

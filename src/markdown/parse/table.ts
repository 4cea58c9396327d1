// Splits the lines of a GFM table into cells.
import type { Alignment, TableRow } from "./blocks.ts";
import { getLeadingRun } from "./characters.ts";
import { matchFormula, matchUnfinishedFormula } from "./math.ts";

/** A table with this many columns shows as text. Every row is padded to the header's width, so that needs a limit. */
export const MAX_COLUMNS = 40;
/** Limits the searches for the end of a code span or formula in one row, since each may scan the rest of the line. */
const MAX_SPANS = 200;

const CODE_SPAN = /^(`+)(?!`).*?[^`]\1(?!`)/;
const DELIMITER_ROW = /^[-:| \t]+$/;
const DELIMITER_CELL = /^:?-+:?$/;

type RowOptions = {
  /** Whether formulas are parsed. */
  math: boolean;
  /** Whether the line is still streaming. */
  unfinished: boolean;
  /** The number of cells that the row should have, if that is known. */
  columns?: number;
};

/** Returns the length of the code span or formula that starts at `index`, or 0 if none does. */
function getSpanLength(line: string, index: number, { math, unfinished }: RowOptions): number {
  const rest = line.slice(index);
  if (rest[0] === "`") {
    const code = CODE_SPAN.exec(rest);
    if (code) return code[0].length;
    return unfinished ? rest.length : getLeadingRun(rest).length;
  }
  if (!math) return 0;
  const before = line.charAt(index - 1);
  const formula = matchFormula(rest, before) ?? (unfinished ? matchUnfinishedFormula(rest, before) : undefined);
  return formula && formula !== "undecided" ? formula.length : 0;
}

/** Splits a line at its unescaped pipes. With `spanOptions`, pipes inside code spans and formulas are skipped. */
function splitCells(line: string, spanOptions?: RowOptions): { cells: string[]; hasTextAfterLastPipe: boolean } {
  const cells: string[] = [];
  let cellStart = line[0] === "|" ? 1 : 0;
  let spanCount = 0;
  const tokens = /\\.|[|`$]/g;
  tokens.lastIndex = cellStart;
  let token = tokens.exec(line);
  while (token) {
    if (token[0] === "|") {
      cells.push(line.slice(cellStart, token.index));
      cellStart = tokens.lastIndex;
    } else if (spanOptions && spanCount < MAX_SPANS) {
      spanCount++;
      const spanEnd = token.index + getSpanLength(line, token.index, spanOptions);
      tokens.lastIndex = Math.max(tokens.lastIndex, spanEnd);
    }
    token = tokens.exec(line);
  }
  const lastCell = line.slice(cellStart).trim();
  const hasTextAfterLastPipe = lastCell !== "";
  if (hasTextAfterLastPipe) cells.push(lastCell);
  return { cells: cells.map((cell) => cell.trim().replaceAll("\\|", "|")), hasTextAfterLastPipe };
}

/** Parses a header or a body row. Unlike in GFM, a pipe inside a code span or a formula does not end a cell. */
export function parseRow(line: string, options: RowOptions): TableRow {
  const { unfinished, columns } = options;
  const { cells, hasTextAfterLastPipe } = splitCells(line, options);
  if (unfinished) return { cells, unfinished: hasTextAfterLastPipe };

  // Too few cells can mean that two cells each hold a lone backtick or dollar sign, which were taken for one span.
  if (columns !== undefined && cells.length < columns) {
    const cellsAtEveryPipe = splitCells(line).cells;
    if (cellsAtEveryPipe.length === columns) return { cells: cellsAtEveryPipe };
  }
  return { cells };
}

function getAlignment(delimiterCell: string): Alignment {
  const hasLeftColon = delimiterCell.startsWith(":");
  if (delimiterCell.endsWith(":")) return hasLeftColon ? "center" : "right";
  return hasLeftColon ? "left" : undefined;
}

/** Returns the alignment of each column if the line is a delimiter row, such as `| :-- | --: |`. */
export function parseDelimiterRow(line: string): Alignment[] | undefined {
  // Dashes with no pipe or colon are a rule or a heading's underline.
  if (!DELIMITER_ROW.test(line) || !/[|:]/.test(line)) return undefined;
  const { cells } = splitCells(line);
  if (cells.length === 0 || !cells.every((cell) => DELIMITER_CELL.test(cell))) return undefined;
  return cells.map(getAlignment);
}

// Parses paragraphs, and the blocks that start out as one: tables, underlined headings and display formulas.
import { isProse } from "./block-rules.ts";
import type { Alignment, Block, TableRow } from "./blocks.ts";
import { isBlank } from "./characters.ts";
import { CODE_INDENT, type Line } from "./line.ts";
import { extractLinkDefinitions } from "./links.ts";
import { DISPLAY_FORMULA_START, getPendingCloser, matchFormula, matchUnfinishedFormula } from "./math.ts";
import type { OpenBlocks } from "./open-blocks.ts";
import { MAX_COLUMNS, parseDelimiterRow, parseRow } from "./table.ts";

/** A paragraph that can take more lines. */
export type OpenParagraph = {
  type: "paragraph";
  text: string;
  /** The last line of `text`, which becomes a table's header if a delimiter row follows. */
  lastLine: string;
  /** Whether the paragraph starts with a display formula, and has had no new line since that formula ended. */
  startsWithFormula: boolean;
  /** While a display formula is open, the delimiter that will close it, such as `$$`. */
  formulaCloser: string | undefined;
};

const HEADING_UNDERLINE = /^(?:=+|-+)[ \t]*$/;

/** A pipe followed by a space, by cells that end with a pipe, or by a first cell that is still streaming. */
const LIKELY_TABLE_HEADER = /^\|(?: |.*\|\s*$|[^|]*$)/;

/** Whether `text` is one display formula and nothing else. */
function isOnlyFormula(text: string, unfinished: boolean): boolean {
  if (!DISPLAY_FORMULA_START.test(text)) return false;
  const formula = matchFormula(text);
  if (formula) return isBlank(text.slice(formula.length));
  // An unfinished formula always reaches to the end of the text.
  return unfinished && matchUnfinishedFormula(text, "") !== undefined;
}

/** Records the link definitions in a paragraph, and returns the block for the remaining text, if there is any. */
export function toParagraphBlock(state: OpenBlocks, paragraph: OpenParagraph, unfinished: boolean): Block | undefined {
  const text = extractLinkDefinitions(paragraph.text, state.definitions).replace(/^[ \t]+/, "");
  if (text === "") return undefined;
  const type = state.math && isOnlyFormula(text, unfinished) ? "formula" : "paragraph";
  return { type, text, unfinished };
}

/** Whether a line starts a display formula, and has no other text after it. */
function isFormulaLine(text: string): boolean {
  if (!DISPLAY_FORMULA_START.test(text)) return false;
  const formula = matchFormula(text);
  return !formula || formula.length >= text.trimEnd().length;
}

/** A display formula on lines of its own is a separate block, even with no blank line before or after it. */
function isFormulaBoundary(paragraph: OpenParagraph, nextLine: string): boolean {
  if (paragraph.formulaCloser) return false;
  return isFormulaLine(nextLine) || (paragraph.startsWithFormula && isOnlyFormula(paragraph.text, false));
}

/** Adds a line to the open paragraph, or starts a paragraph with it. */
export function addParagraphLine(state: OpenBlocks, text: string): void {
  if (state.math && state.leaf?.type === "paragraph" && isFormulaBoundary(state.leaf, text)) state.closeLeaf();

  const previous = state.leaf?.type === "paragraph" ? state.leaf : undefined;
  const tracksFormulas = state.math && !state.isLineUnfinished;
  state.leaf = {
    type: "paragraph",
    text: previous?.text ? `${previous.text}\n${text}` : text,
    lastLine: text,
    startsWithFormula: previous
      ? previous.startsWithFormula && previous.formulaCloser !== undefined
      : DISPLAY_FORMULA_START.test(text),
    formulaCloser: tracksFormulas ? getPendingCloser(text, previous?.formulaCloser) : undefined,
  };
}

function getTextBeforeLastLine({ text, lastLine }: OpenParagraph): string {
  return text.slice(0, -lastLine.length - 1);
}

/** Closes the paragraph without its last line, and opens a table in place of that line. */
function openTable(state: OpenBlocks, paragraph: OpenParagraph, header: TableRow, align: Alignment[]): void {
  paragraph.text = getTextBeforeLastLine(paragraph);
  state.closeLeaf();
  state.leaf = { type: "table", align, header, rows: [] };
}

/** If the line is a delimiter row (`|---|---|`), makes a table header of the line above. Returns whether it did. */
export function tryConvertToTable(state: OpenBlocks, paragraph: OpenParagraph, line: Line): boolean {
  const align = parseDelimiterRow(line.text);
  if (!align) return false;
  const { lastLine } = paragraph;
  if (line.indent >= CODE_INDENT && !lastLine.includes("|")) return false;

  const header = parseRow(lastLine, { math: state.math, unfinished: false, columns: align.length });
  const columns = header.cells.length;
  if (columns === 0 || columns >= MAX_COLUMNS) return false;
  // The rule "Ragged tables": if the header starts with a pipe, the delimiter row may have another number of columns.
  if (columns !== align.length && !lastLine.startsWith("|")) return false;
  openTable(state, paragraph, header, align);
  return true;
}

/**
 * While text streams, shows a last line that looks like a table header as one, before its delimiter row arrives.
 * Otherwise the pipes would show for a moment.
 */
export function previewTable(state: OpenBlocks, isHeaderUnfinished: boolean): void {
  const paragraph = state.leaf;
  if (paragraph?.type !== "paragraph" || paragraph.formulaCloser) return;
  if (!LIKELY_TABLE_HEADER.test(paragraph.lastLine)) return;
  // If the line above looks like a row too, it got no delimiter row, so these lines are not a table.
  if (getTextBeforeLastLine(paragraph).endsWith("|")) return;
  const header = parseRow(paragraph.lastLine, { math: state.math, unfinished: isHeaderUnfinished });
  if (header.cells.length < MAX_COLUMNS) openTable(state, paragraph, header, []);
}

/** If the line is an underline (`===` or `---`), makes a heading of the paragraph. Returns whether it did. */
export function tryConvertToHeading(state: OpenBlocks, paragraph: OpenParagraph, line: Line): boolean {
  if (line.indent >= CODE_INDENT || !HEADING_UNDERLINE.test(line.text)) return false;
  paragraph.text = extractLinkDefinitions(paragraph.text, state.definitions);
  if (paragraph.text === "") return false;
  const isDashes = line.text.startsWith("-");
  if (isDashes && isProse(paragraph.text)) return false;
  state.leaf = undefined;
  state.addBlock({ type: "heading", depth: isDashes ? 2 : 1, text: paragraph.text });
  return true;
}

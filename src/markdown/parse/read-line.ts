// The block parser's step for one line. It follows the strategy in the appendix of the CommonMark spec:
//   1. Continue as many of the open containers (quotes and list items) as the line has the prefixes for.
//   2. Open the blocks that start on the line.
//   3. Add the remaining text to a paragraph or a table.
// No line is read twice and no step looks ahead, so streamed text can be parsed as it arrives.
// A `depth` is a number of containers, counted from the root: depth 1 is the top level of the document.
import { DRAWN_RULE, normalizeBulletIndent, NOT_CODE } from "./block-rules.ts";
import { MAX_DEPTH } from "./blocks.ts";
import { isBlank } from "./characters.ts";
import { addIndentedCode, tryContinueFence, tryOpenFence } from "./code.ts";
import { CODE_INDENT, Line } from "./line.ts";
import { tryContinueItem, tryOpenItem } from "./list-item.ts";
import { DISPLAY_FORMULA_START } from "./math.ts";
import type { OpenBlocks } from "./open-blocks.ts";
import { addParagraphLine, tryConvertToHeading, tryConvertToTable } from "./paragraph.ts";
import { parseRow } from "./table.ts";

const HEADING_MARKER = /^#{1,6}(?=[ \t]|$)/;
const HEADING_CLOSING_HASHES = /[ \t]#+$/;
const RULE_START = /^([-*_])(?:[ \t]*\1){2}/;
const ALERT_MARKER = /^\[!(note|tip|important|warning|caution)\]/i;
/** Captures the label of a `[^label]`. Code spans are matched too, so that references inside them are skipped. */
const FOOTNOTE_REFERENCE = /`[^`]*`|\[\^([^\s[\]]{1,100})\]/g;
const TEXT_BLOCK_TYPES = new Set(["paragraph", "heading", "table", "formula"]);

/** Reads one line, without its line ending, into the parser's state. */
export function readLine(state: OpenBlocks, source: string): void {
  if (tryReadFencedLine(state, source)) return;

  const line = new Line(normalizeBulletIndent(source));
  const continuedDepth = continueContainers(state, line, state.depth);
  if (line.text === "") {
    readBlankLine(state, line, continuedDepth);
    return;
  }
  // The rule "Lines in formulas": inside a display formula, a line such as `- b` does not start a block.
  if (state.leaf?.type === "paragraph" && state.leaf.formulaCloser) {
    addParagraphLine(state, line.text);
    return;
  }

  const textDepth = openNewBlocks(state, line, continuedDepth);
  if (state.leaf?.type !== "code") recordFootnoteReferences(state, source);
  if (textDepth !== undefined) addText(state, line.text, textDepth);
}

/** If fenced code is open, gives it the line or else closes it. Returns whether the line was consumed. */
function tryReadFencedLine(state: OpenBlocks, source: string): boolean {
  const code = state.leaf;
  if (code?.type !== "code" || !code.fence) return false;
  const line = new Line(source);
  const quoteDepth = state.getQuoteDepth();
  const continuesQuotes = continueContainers(state, line, quoteDepth) === quoteDepth;
  if (continuesQuotes && tryContinueFence(state, code, code.fence, line)) return true;
  state.closeLeaf();
  return false;
}

/** Consumes the prefix of each open container, down to `maxDepth`. Returns the depth that the line reaches. */
function continueContainers(state: OpenBlocks, line: Line, maxDepth: number): number {
  for (let depth = 1; depth < maxDepth; depth++) {
    const parent = state.getContainer(depth);
    const child = state.getContainer(depth + 1);
    if (child.type === "quote" && !trySkipQuoteMarker(line)) return depth;
    if (child.type === "item" && parent.type === "list" && !tryContinueItem(state, parent, child, line)) return depth;
  }
  return maxDepth;
}

function readBlankLine(state: OpenBlocks, line: Line, depth: number): void {
  if (state.leaf?.type === "code" && depth === state.depth) {
    line.skipIndent(CODE_INDENT);
    state.leaf.pendingBlankLines.push(line.rest);
  } else {
    state.closeToDepth(depth);
  }
  state.blankLineDepth = state.getQuoteDepth();
}

/** Opens the blocks that start on the line. Returns the depth for its remaining text, or undefined if none remains. */
function openNewBlocks(state: OpenBlocks, line: Line, continuedDepth: number): number | undefined {
  let depth = continuedDepth;
  while (line.text !== "") {
    if (depth > MAX_DEPTH) return depth;

    const { leaf } = state;
    const interruptsParagraph = leaf?.type === "paragraph" && depth === state.depth;
    if (interruptsParagraph) {
      if (tryConvertToTable(state, leaf, line) || tryConvertToHeading(state, leaf, line)) return undefined;
    }
    if (line.indent >= CODE_INDENT && !isOverIndentedBlock(state, line, depth)) {
      // Indented code cannot interrupt a paragraph.
      if (leaf?.type === "paragraph") return depth;
      addIndentedCode(state, line, depth);
      return undefined;
    }
    if (tryAddHeading(state, line, depth) || tryOpenFence(state, line, depth) || tryAddRule(state, line, depth)) {
      return undefined;
    }

    const openedContainer = tryOpenQuote(state, line, depth) || tryOpenItem(state, line, depth, interruptsParagraph);
    if (!openedContainer) return depth;
    depth = state.depth;
  }
  return undefined;
}

/** The rule "Too much indent": whether a line with the indent of code is a formula, a list, a table or a fence. */
function isOverIndentedBlock(state: OpenBlocks, { text, indent }: Line, depth: number): boolean {
  if (state.math && DISPLAY_FORMULA_START.test(text)) return state.leaf?.type !== "code";
  if (!NOT_CODE.test(text)) return false;

  const container = state.getContainer(depth);
  if (container.type === "list") {
    // The line is level with the items of a list that was itself indented too much.
    return container.markerIndent >= CODE_INDENT && indent <= container.markerIndent + 1;
  }
  const previousBlock = state.leaf ?? container.children.at(-1);
  return depth === state.depth && previousBlock !== undefined && TEXT_BLOCK_TYPES.has(previousBlock.type);
}

function tryAddHeading(state: OpenBlocks, line: Line, depth: number): boolean {
  const marker = HEADING_MARKER.exec(line.text)?.[0];
  if (!marker) return false;
  const text = line.text.slice(marker.length).trimEnd().replace(HEADING_CLOSING_HASHES, "").trim();
  state.prepareForBlock(depth);
  state.addBlock({ type: "heading", depth: marker.length, text, unfinished: state.isLineUnfinished });
  return true;
}

function tryAddRule(state: OpenBlocks, { text }: Line, depth: number): boolean {
  if (!RULE_START.test(text) && !DRAWN_RULE.test(text)) return false;
  const otherCharacters = text.replaceAll(text.charAt(0), "");
  if (!isBlank(otherCharacters)) return false;
  state.prepareForBlock(depth);
  state.addBlock({ type: "hr" });
  return true;
}

/** Consumes a `>` and the optional space after it. Returns whether the line has that marker. */
function trySkipQuoteMarker(line: Line): boolean {
  if (line.indent >= CODE_INDENT || line.text[0] !== ">") return false;
  line.skipMarker(1);
  line.skipIndent(1);
  return true;
}

function tryOpenQuote(state: OpenBlocks, line: Line, depth: number): boolean {
  if (!trySkipQuoteMarker(line)) return false;
  const alert = ALERT_MARKER.exec(line.text);
  if (alert) line.skipMarker(alert[0].length);
  state.prepareForBlock(depth);
  state.containers.push({ type: "quote", children: [], alert: alert?.[1]?.toLowerCase() });
  return true;
}

/**
 * Footnotes are numbered in document order, which the inline parser cannot know because it sees one block at a time.
 */
function recordFootnoteReferences(state: OpenBlocks, source: string): void {
  if (!source.includes("[^")) return;
  for (const [, label] of source.matchAll(FOOTNOTE_REFERENCE)) {
    if (label) state.definitions.referToFootnote(label);
  }
}

function addText(state: OpenBlocks, text: string, depth: number): void {
  const { leaf } = state;
  // The rule "Text under a table": a line with no pipe is not a row.
  if (leaf?.type === "table" && depth === state.depth && text.includes("|")) {
    const columns = leaf.header.cells.length;
    leaf.rows.push(parseRow(text, { math: state.math, unfinished: state.isLineUnfinished, columns }));
    return;
  }
  // An open paragraph takes the text even if the line lacks its containers' prefixes (a "lazy continuation line").
  if (leaf?.type !== "paragraph") state.prepareForBlock(depth);
  addParagraphLine(state, text);
}

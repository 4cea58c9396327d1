import type { Block, Definitions } from "./blocks.ts";
import { OpenBlocks } from "./open-blocks.ts";
import { readLine } from "./read-line.ts";
import { MAX_COLUMNS, toRow } from "./table.ts";

/** A parsed text. Blocks that no more text can change are the same objects in the next one. */
export type Document = { blocks: Block[]; definitions: Definitions };

const CONTAINER_MARKS = String.raw`(?:[\s>]|(?:[-*+•◦▪●‣–]|\d{1,9}[.)])\s)*`;
// With nothing else on it yet, a line may turn out to be a bullet, a number, a heading, a rule, a fence or a table's second line.
const ONLY_MARKS = new RegExp(
  String.raw`^${CONTAINER_MARKS}(?:[-•◦▪●‣–+]|\d{1,3}[.)]?|[#*_=\x60~|:-][\s#*_=\x60~|:-]*|[─━═—]+|\[[ x]?\]?\s*|\[[!^]\w*\]?)?$`,
  "i",
);
const DEFINITION = /^\s*\[[^^\]][^\]]*\]:\s*(?:\S*|\S*[/.#]\S*\s+(?:["'(].*)?)$/;
const HALF_A_FENCE = /^[\s>]*(?:`+|~+)?$/;
const LONGEST_HELD = 1000;

function isUndecided({ leaf }: OpenBlocks, line: string): boolean {
  if (line.length > LONGEST_HELD) return false;
  if (leaf?.type === "code" && leaf.fence) return HALF_A_FENCE.test(line);
  return (leaf?.type === "paragraph" && leaf.closer ? /^[\s>]*$/ : ONLY_MARKS).test(line) || DEFINITION.test(line);
}

/** A line that begins with a pipe shows as a table's header, though the line that makes it one has yet to come. */
function guessTable(open: OpenBlocks, isGrowing: boolean) {
  const paragraph = open.leaf;
  if (paragraph?.type !== "paragraph" || paragraph.closer || !/^\|(?: |.*\|\s*$|[^|]*$)/.test(paragraph.lastLine))
    return;
  const before = paragraph.text.slice(0, -paragraph.lastLine.length - 1);
  const header = toRow(paragraph.lastLine, open.math, isGrowing);
  // Under another such line, the rule has failed to come.
  if (header.cells.length >= MAX_COLUMNS || before.endsWith("|")) return;
  paragraph.text = before;
  open.closeLeaf();
  open.leaf = { type: "table", align: [], header, rows: [] };
}

function finish(open: OpenBlocks, lastLine: string, streaming: boolean): Document {
  const isRead = !!lastLine && !(streaming && isUndecided(open, lastLine));
  open.isGrowing = streaming;
  if (isRead) readLine(open, lastLine);
  if (streaming) guessTable(open, isRead);
  open.closeLeaf(streaming);
  open.closeTo(1);
  return { blocks: open.top.children as Block[], definitions: open.definitions };
}

/**
 * Returns a function that parses a text. Where that extends the text before, only its new lines are read. The last line
 * is read by a copy of the parser, so the result never depends on how the text came.
 */
export function createParser(math: boolean): (text: string, streaming: boolean) => Document {
  let open = new OpenBlocks(math);
  let seen = "";
  let lineStart = 0;

  return (text, streaming) => {
    // A comparison of a slice is a memcmp, and startsWith is not.
    if (text.slice(0, seen.length) !== seen) [open, seen, lineStart] = [new OpenBlocks(math), "", 0];
    if (!lineStart && text[0] === "\ufeff") lineStart = 1;
    // A return at the very end may be half of a line's end.
    const ends = /\r?\n|\r(?!$)/g;
    ends.lastIndex = Math.max(lineStart, seen.length - 1);
    for (let end; (end = ends.exec(text)); lineStart = ends.lastIndex) readLine(open, text.slice(lineStart, end.index));
    seen = text;
    return finish(open.fork(), text.slice(lineStart, text.endsWith("\r") ? -1 : undefined), streaming);
  };
}

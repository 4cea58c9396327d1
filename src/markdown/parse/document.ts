// The entry point of the block parser, which turns a growing Markdown text into blocks.
import type { Block, Definitions } from "./blocks.ts";
import { OpenBlocks } from "./open-blocks.ts";
import { previewTable } from "./paragraph.ts";
import { readLine } from "./read-line.ts";

/** A parsed text. A block that more text cannot change keeps its identity in later results, so React can skip it. */
export type Document = { blocks: Block[]; definitions: Definitions };

const BYTE_ORDER_MARK = "\ufeff";

/** Any number of quote markers, bullets and item numbers. */
const CONTAINER_PREFIXES = String.raw`(?:[\s>]|(?:[-*+•◦▪●‣–]|\d{1,9}[.)])\s)*`;
const PARTIAL_MARKERS = [
  // A bullet or an item number.
  String.raw`[-•◦▪●‣–+]`,
  String.raw`\d{1,3}[.)]?`,
  // A heading, a rule, a fence or a table's delimiter row. \x60 is a backtick.
  String.raw`[#*_=\x60~|:-][\s#*_=\x60~|:-]*`,
  String.raw`[─━═—]+`,
  // A task's checkbox.
  String.raw`\[[ x]?\]?\s*`,
  // An alert or a footnote.
  String.raw`\[[!^]\w*\]?`,
];
const ONLY_MARKERS = new RegExp(`^${CONTAINER_PREFIXES}(?:${PARTIAL_MARKERS.join("|")})?$`, "i");
const ONLY_QUOTE_MARKERS = /^[\s>]*$/;
/** `[label]:`, followed by what may be the start of a URL, or by a URL and the start of a title. */
const PARTIAL_LINK_DEFINITION = /^\s*\[[^^\]][^\]]*\]:\s*(?:\S*|\S*[/.#]\S*\s+(?:["'(].*)?)$/;
const PARTIAL_FENCE = /^[\s>]*(?:`+|~+)?$/;
const MAX_HELD_BACK_LENGTH = 1000;

/**
 * Whether an unfinished line should stay hidden for now, because its next characters decide what kind of line it is.
 */
function shouldHoldBack({ leaf }: OpenBlocks, line: string): boolean {
  if (line.length > MAX_HELD_BACK_LENGTH) return false;
  if (leaf?.type === "code" && leaf.fence) return PARTIAL_FENCE.test(line);
  const isInFormula = leaf?.type === "paragraph" && leaf.formulaCloser !== undefined;
  const onlyMarkers = isInFormula ? ONLY_QUOTE_MARKERS : ONLY_MARKERS;
  return onlyMarkers.test(line) || PARTIAL_LINK_DEFINITION.test(line);
}

/** Reads the last line, which has no line ending, and closes every block. */
function finishDocument(state: OpenBlocks, lastLine: string, streaming: boolean): Document {
  const showsLastLine = lastLine !== "" && !(streaming && shouldHoldBack(state, lastLine));
  state.isLineUnfinished = streaming;
  if (showsLastLine) readLine(state, lastLine);
  if (streaming) previewTable(state, showsLastLine);
  state.closeLeaf(streaming);
  const blocks = state.closeAll();
  return { blocks, definitions: state.definitions.getSnapshot() };
}

/**
 * Returns an incremental parser. When a text extends the previous one, only its new lines are read. The last line may
 * still grow, so it is read into a clone of the state. The result therefore never depends on how the text was split.
 *
 * @param math Whether to parse formulas.
 */
export function createParser(math: boolean): (text: string, streaming: boolean) => Document {
  let state = new OpenBlocks(math);
  let previousText = "";
  /** The start of the first line that `state` has not read. */
  let lineStart = 0;

  return (text, streaming) => {
    // Comparing a slice is a memcmp, which is much faster than `startsWith` on a long text.
    const extendsPreviousText = text.slice(0, previousText.length) === previousText;
    if (!extendsPreviousText) {
      state = new OpenBlocks(math);
      previousText = "";
      lineStart = 0;
    }
    if (lineStart === 0 && text[0] === BYTE_ORDER_MARK) lineStart = 1;

    // A "\r" at the very end may be half of a "\r\n". It is left for the next call, which searches from that character.
    const lineEndings = /\r?\n|\r(?!$)/g;
    lineEndings.lastIndex = Math.max(lineStart, previousText.length - 1);
    let lineEnding = lineEndings.exec(text);
    while (lineEnding) {
      readLine(state, text.slice(lineStart, lineEnding.index));
      lineStart = lineEndings.lastIndex;
      lineEnding = lineEndings.exec(text);
    }
    previousText = text;

    const lastLineEnd = text.endsWith("\r") ? text.length - 1 : text.length;
    return finishDocument(state.clone(), text.slice(lineStart, lastLineEnd), streaming);
  };
}

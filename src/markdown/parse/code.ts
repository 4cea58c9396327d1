// Parses fenced and indented code blocks, one line at a time.
import { allowsNestedFences } from "./block-rules.ts";
import type { Block } from "./blocks.ts";
import { isBlank } from "./characters.ts";
import { decodeEscapes } from "./entities.ts";
import { CODE_INDENT, type Line } from "./line.ts";
import { LIST_MARKER } from "./list-item.ts";
import type { OpenBlocks } from "./open-blocks.ts";

type Fence = {
  /** The opening backticks or tildes. */
  marker: string;
  /** The combined indent of the list items around the fence, measured from the enclosing quote or the document. */
  itemIndent: number;
  /** The indent that is removed from each line of code, measured in the same way. */
  contentIndent: number;
  /** The number of fences that are open inside this one. */
  nestedFences: number;
};

/** A code block that can take more lines. */
export type OpenCode = {
  type: "code";
  language: string;
  /** Full groups of lines, each of which ends with a line break. */
  chunks: string[];
  /** The lines after the last full chunk. */
  lines: string[];
  /** Blank lines at the end of indented code. They become part of it only if more code follows. */
  pendingBlankLines: string[];
  /** Indented code has no fence. */
  fence: Fence | undefined;
};

/** Code is split into chunks because a browser lays out a whole text node again each time it grows. */
const LINES_PER_CHUNK = 16;

/** Three or more tildes, or three or more backticks with no other backtick on the line. */
const FENCE_MARKER = /^(?:`{3,}(?=[^`]*$)|~{3,})/;

function createCode(language: string, fence?: Fence): OpenCode {
  return { type: "code", language, chunks: [], lines: [], pendingBlankLines: [], fence };
}

function addCodeLine(code: OpenCode, line: string): void {
  if (code.lines.length === LINES_PER_CHUNK) {
    code.chunks.push(`${code.lines.join("\n")}\n`);
    code.lines = [];
  }
  code.lines.push(line);
}

export function toCodeBlock({ language, chunks, lines }: OpenCode): Block {
  // A browser shows an empty last line only if a line break follows it.
  const endsWithEmptyLine = lines.length > 1 && lines.at(-1) === "";
  const lastChunk = lines.join("\n") + (endsWithEmptyLine ? "\n" : "");
  return { type: "code", language, chunks: [...chunks, lastChunk] };
}

/** Opens a fenced code block at `depth` if the line is a fence. Returns whether it is one. */
export function tryOpenFence(state: OpenBlocks, line: Line, depth: number): boolean {
  const marker = FENCE_MARKER.exec(line.text)?.[0];
  if (!marker) return false;
  state.prepareForBlock(depth);

  let itemIndent = 0;
  for (const container of state.containers.slice(state.getQuoteDepth())) {
    if (container.type === "item") itemIndent += container.indent;
  }
  const firstWord = /\S+/.exec(line.text.slice(marker.length))?.[0];
  const language = firstWord ? decodeEscapes(firstWord) : "";
  state.leaf = createCode(language, { marker, itemIndent, contentIndent: itemIndent + line.indent, nestedFences: 0 });
  return true;
}

/**
 * Adds a line to fenced code, or closes the block if the line is its closing fence. Returns false if the line is
 * outside the block. Only quote markers have been consumed from `line`: it still has the indent of its list items.
 */
export function tryContinueFence(state: OpenBlocks, code: OpenCode, fence: Fence, line: Line): boolean {
  const marker = FENCE_MARKER.exec(line.text)?.[0];
  const isMatchingFence = marker !== undefined && marker.startsWith(fence.marker);
  const isClosingFence = isMatchingFence && isBlank(line.text.slice(marker.length));
  const maxClosingIndent = Math.max(fence.itemIndent + CODE_INDENT - 1, fence.contentIndent);
  if (isClosingFence && fence.nestedFences === 0 && line.indent <= maxClosingIndent) {
    state.closeLeaf();
    return true;
  }

  // The rule "Unindented code": models often do not indent code inside a list item. In CommonMark such a line would
  // end the item. Here the first line sets the indent, and after that only a new list item ends the block early.
  const isUnindented = line.text !== "" && line.indent < Math.min(fence.itemIndent, fence.contentIndent);
  if (isUnindented) {
    if (code.lines.length === 0) fence.contentIndent = line.indent;
    else if (LIST_MARKER.test(line.text)) return false;
  }

  if (isMatchingFence && allowsNestedFences(code.language)) {
    if (!isClosingFence) fence.nestedFences++;
    else if (fence.nestedFences > 0) fence.nestedFences--;
  }
  line.skipIndent(fence.contentIndent);
  addCodeLine(code, line.rest);
  return true;
}

/** Adds a line to the indented code at `depth`, and opens that block if necessary. */
export function addIndentedCode(state: OpenBlocks, line: Line, depth: number): void {
  let code = state.leaf;
  if (code?.type !== "code" || depth < state.depth) {
    state.prepareForBlock(depth);
    code = createCode("");
    state.leaf = code;
  }
  for (const blankLine of code.pendingBlankLines) addCodeLine(code, blankLine);
  code.pendingBlankLines = [];
  line.skipIndent(CODE_INDENT);
  addCodeLine(code, line.rest);
  state.blankLineDepth = Infinity;
}

// Pairs delimiters into emphasis, strikethrough and the allowed HTML tags. The terms "delimiter run", "flanking" and
// "rule of three" are those of the CommonMark spec's section on emphasis.
import { MAX_DEPTH } from "./blocks.ts";
import type { InlineNode, WrapperTag } from "./inline-nodes.ts";
import { closesBoldLabel, isArithmetic, isBlankOrOperator, isCJKEmphasis } from "./inline-rules.ts";

/** A run of `*`, `_` or `~`, or an HTML tag. It wraps the text up to a matching delimiter, or else shows as text. */
export type Delimiter = {
  type: "delimiter";
  /** The characters that no pair has used yet. */
  text: string;
  /** The length of the run as it is written. It is 0 for a tag, which exempts tags from the rule of three. */
  runLength: number;
  tag: WrapperTag | undefined;
  canOpen: boolean;
  canClose: boolean;
  /** Whether to assume, while the text streams, that a closer will follow. */
  expectsCloser: boolean;
};

/** What the inline parser collects before delimiters are paired. */
export type Token = InlineNode | Delimiter;

/** A delimiter that waits for its closer, with its position in the output. */
type Opener = { delimiter: Delimiter; index: number };

/** `***` is bold and italic. A longer run is more likely to be decoration. */
const MAX_EMPHASIS_RUN = 3;

/** The start and the end of the text, where `character` is empty, count as white space. */
function isWhitespace(character: string): boolean {
  return /^\s?$/.test(character);
}

function isPunctuation(character: string): boolean {
  return /[\p{P}\p{S}]/u.test(character);
}

/** Whether a run can be one end of emphasis, given the characters outside and inside the text that it would wrap. */
function isFlanking(run: string, outside: string, inside: string): boolean {
  if (isWhitespace(inside)) return false;
  if (!isPunctuation(inside)) return true;
  return isWhitespace(outside) || isPunctuation(outside) || isCJKEmphasis(run, outside, inside);
}

/** Creates the delimiter for a run of `*`, `_` or `~`, given the characters before and after it. */
export function createRunDelimiter(run: string, before: string, after: string): Delimiter {
  const isLeftFlanking = isFlanking(run, before, after);
  const isRightFlanking = isFlanking(run, after, before);
  let canOpen = isLeftFlanking && !isArithmetic(run, before, after) && !isBlankOrOperator(run, after);
  let canClose = isRightFlanking || closesBoldLabel(run, before);
  // Underscores inside a word, as in `snake_case`, are not emphasis.
  if (run[0] === "_") {
    if (isRightFlanking && !isPunctuation(before)) canOpen = false;
    if (isLeftFlanking && !isPunctuation(after)) canClose = false;
  }
  const looksLikeWildcard = run.length === 1 && /[./=;]/.test(after); // As in `*.txt`.
  const expectsCloser = canOpen && run.length <= MAX_EMPHASIS_RUN && !looksLikeWildcard;
  return { type: "delimiter", text: run, runLength: run.length, tag: undefined, canOpen, canClose, expectsCloser };
}

/** Creates the delimiter for an opening or closing HTML tag, of which `text` is the source. */
export function createTagDelimiter(text: string, tag: WrapperTag): Delimiter {
  const canClose = text.startsWith("</");
  return { type: "delimiter", text, runLength: 0, tag, canOpen: !canClose, canClose, expectsCloser: true };
}

function isDelimiter(token: Token): token is Delimiter {
  return typeof token !== "string" && token.type === "delimiter";
}

/** A delimiter that was not paired shows as text. */
function toNode(token: Token): InlineNode {
  return isDelimiter(token) ? token.text : token;
}

function canPair(opener: Delimiter, closer: Delimiter): boolean {
  if (opener.tag !== closer.tag || opener.text[0] !== closer.text[0]) return false;
  // The rule of three: if either run could both open and close, their lengths must not add up to a multiple of three,
  // unless both are multiples of three.
  const isAmbiguous = opener.canClose || closer.canOpen;
  if (!isAmbiguous || closer.runLength % 3 === 0) return true;
  return (opener.runLength + closer.runLength) % 3 !== 0;
}

function getWrapperDepth(nodes: InlineNode[]): number {
  let depth = 0;
  for (const node of nodes) {
    if (typeof node !== "string" && "depth" in node) depth = Math.max(depth, node.depth);
  }
  return depth;
}

function getWrapperTag(opener: Delimiter, usedLength: number): WrapperTag {
  if (opener.tag) return opener.tag;
  if (opener.text[0] === "~") return "del";
  return usedLength === 2 ? "strong" : "em";
}

/**
 * Turns the delimiters that pair up into elements, and the others into text. If the text is `unfinished`, an opener
 * that expects a closer wraps everything after it.
 */
export function resolveDelimiters(tokens: Token[], unfinished = false): InlineNode[] {
  const output: Token[] = [];
  const openers: Opener[] = [];

  /** Wraps the output after `opener` in one element. Returns false if that would nest too deeply. */
  function tryWrap(opener: Opener, closer?: Delimiter): boolean {
    const { delimiter, index } = opener;
    const children = output.slice(index + 1).map(toNode);
    const depth = getWrapperDepth(children) + 1;
    if (depth > MAX_DEPTH) return false;

    // A tag is used whole. Of a run, bold text uses two characters and italic text one.
    const available = closer ? Math.min(delimiter.text.length, closer.text.length) : delimiter.text.length;
    const usedLength = delimiter.tag ? Infinity : Math.min(2, available);
    const type = getWrapperTag(delimiter, usedLength);
    delimiter.text = delimiter.text.slice(usedLength);
    if (closer) closer.text = closer.text.slice(usedLength);

    // Remove the wrapped tokens and the openers among them. The opener itself stays if it has characters left.
    output.length = index + 1;
    openers.length = openers.lastIndexOf(opener) + 1;
    if (delimiter.text === "") {
      output.pop();
      openers.pop();
    }
    if (children.length > 0 || !unfinished) output.push({ type, children, depth });
    return true;
  }

  function addDelimiter(delimiter: Delimiter): void {
    while (delimiter.canClose && delimiter.text !== "") {
      const opener = openers.findLast((candidate) => canPair(candidate.delimiter, delimiter));
      if (!opener || !tryWrap(opener, delimiter)) break;
    }
    if (delimiter.text === "") return;
    if (delimiter.canOpen) openers.push({ delimiter, index: output.length });
    output.push(delimiter);
  }

  for (const token of tokens) {
    if (isDelimiter(token)) addDelimiter(token);
    else output.push(token);
  }
  if (unfinished) {
    for (let opener = openers.at(-1); opener; opener = openers.at(-1)) {
      const isWrapped = opener.delimiter.expectsCloser && tryWrap(opener);
      if (!isWrapped) openers.pop();
    }
  }
  return output.map(toNode);
}

// Limits for untrusted JSON. A text's length alone does not show how costly it is to parse, store and traverse.

export type JSONSize = {
  /** The deepest nesting of arrays and objects. */
  depth: number;
  /** The number of values, estimated from commas and opening brackets. */
  values: number;
  /** Whether the text ends inside a string, an array or an object. */
  isTruncated: boolean;
};

/** Deeper than any real request, and shallow enough for every function that traverses a value recursively. */
export const MAX_JSON_DEPTH = 256;
export const MAX_JSON_VALUES = 1_000_000;

const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

/** Measures JSON without parsing it. */
export function measureJSON(text: string): JSONSize {
  let depth = 0;
  let maxDepth = 0;
  let values = 1;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === QUOTE) {
      index = findClosingQuote(text, index);
      if (index === -1) return { depth: maxDepth, values, isTruncated: true };
    } else if (code === COMMA) {
      values++;
    } else if (code === OPEN_ARRAY || code === OPEN_OBJECT) {
      values++;
      depth++;
      maxDepth = Math.max(maxDepth, depth);
    } else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) {
      depth--;
    }
  }
  return { depth: maxDepth, values, isTruncated: depth > 0 };
}

/** Returns the index of the quote that closes the string that opens at `openingIndex`, or -1. */
function findClosingQuote(text: string, openingIndex: number): number {
  let index = text.indexOf('"', openingIndex + 1);
  while (index !== -1) {
    // A quote is escaped if an odd number of backslashes comes before it.
    let backslashes = 0;
    while (text.charCodeAt(index - backslashes - 1) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return index;
    index = text.indexOf('"', index + 1);
  }
  return -1;
}

/** Whether a text is safe to give to `JSON.parse`. */
export function isWithinJSONLimits(text: string): boolean {
  // A text this short cannot exceed either limit.
  if (text.length <= MAX_JSON_DEPTH) return true;
  const { depth, values } = measureJSON(text);
  return depth <= MAX_JSON_DEPTH && values <= MAX_JSON_VALUES;
}

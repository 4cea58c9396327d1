/** How much work a JSON text is to parse, to hold and to walk, which its length does not tell. */
export type JSONSize = {
  depth: number;
  values: number;
  /** It ends inside a string, a list or an object. */
  cut: boolean;
};

/** Deeper than any real request, and shallow enough for every function that walks a value by recursion. */
export const MAX_JSON_DEPTH = 256;
export const MAX_JSON_VALUES = 1_000_000;

const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;
const OPEN_LIST = 0x5b;
const CLOSE_LIST = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

/** The quote that closes the string which opens at `from`, or -1. */
function endOfString(text: string, from: number): number {
  for (let at = text.indexOf('"', from + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (text.charCodeAt(before) === BACKSLASH) before--;
    if ((at - before) % 2) return at;
  }
  return -1;
}

/** Measures JSON without parsing it. */
export function measureJSON(text: string): JSONSize {
  const size = { depth: 0, values: 1, cut: false };
  let open = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    const opens = code === OPEN_LIST || code === OPEN_OBJECT;
    if (code === QUOTE && (at = endOfString(text, at)) < 0) return { ...size, cut: true };
    if (code === COMMA || opens) size.values++;
    if (opens) size.depth = Math.max(size.depth, ++open);
    else if (code === CLOSE_LIST || code === CLOSE_OBJECT) open--;
  }
  return { ...size, cut: open > 0 };
}

/** Whether a text may be given to `JSON.parse`. */
export function isWithinJSONLimits(text: string): boolean {
  if (text.length <= MAX_JSON_DEPTH) return true;
  const { depth, values } = measureJSON(text);
  return depth <= MAX_JSON_DEPTH && values <= MAX_JSON_VALUES;
}

// Splits a very long paragraph into chunks, so that only the last chunk is parsed and laid out again as it grows.

/** Every chunk but the last is longer than this. A paragraph up to this length is not split. */
export const MIN_CHUNK_LENGTH = 3000;
const MAX_CHUNK_LENGTH: number = 4 * MIN_CHUNK_LENGTH;

/**
 * Captures a delimiter, an opening bracket or a closing bracket. Any other match is the end of a line or a sentence.
 */
const SYNTAX_OR_BREAK = /(`+|\*\*|~~|\$\$)|([[(])|([\])])|\n|[.!?] |[。！？]/g;
const TRAILING_HIGH_SURROGATE = /[\ud800-\udbff]$/;

/** Returns the length of the first chunk of `text`, or undefined if more text is needed to choose it. */
function findChunkLength(text: string): number | undefined {
  const candidate = text.slice(0, MAX_CHUNK_LENGTH);
  const openDelimiters = new Set<string>();
  let openBrackets = 0;
  let firstBreak: number | undefined;

  // Chunks are parsed separately, so the best break is one that is not inside code, emphasis, a formula or a link.
  for (const match of candidate.matchAll(SYNTAX_OR_BREAK)) {
    const [token, delimiter, openingBracket, closingBracket] = match;
    if (delimiter) {
      if (openDelimiters.has(delimiter)) openDelimiters.delete(delimiter);
      else openDelimiters.add(delimiter);
    } else if (openingBracket) {
      openBrackets++;
    } else if (closingBracket) {
      openBrackets = Math.max(0, openBrackets - 1);
    } else if (match.index >= MIN_CHUNK_LENGTH) {
      const breakEnd = match.index + token.length;
      if (openDelimiters.size === 0 && openBrackets === 0) return breakEnd;
      firstBreak ??= breakEnd;
    }
  }
  if (candidate.length < MAX_CHUNK_LENGTH) return undefined;

  // There is no such break. Settle for any break, then for a space, then for any place outside a surrogate pair.
  if (firstBreak !== undefined) return firstBreak;
  const spaceIndex = candidate.indexOf(" ", MIN_CHUNK_LENGTH);
  if (spaceIndex !== -1) return spaceIndex + 1;
  return TRAILING_HIGH_SURROGATE.test(candidate) ? candidate.length - 1 : candidate.length;
}

/**
 * Returns a function that splits a paragraph after lines or sentences. It caches the finished chunks while the
 * paragraph grows. Text that arrives later never moves a boundary, so the result does not depend on that cache.
 */
export function createParagraphSplitter(): (text: string) => string[] {
  let finishedChunks: string[] = [];
  let finishedText = "";
  return (text) => {
    if (text.slice(0, finishedText.length) !== finishedText) {
      finishedChunks = [];
      finishedText = "";
    }
    let rest = text.slice(finishedText.length);
    while (rest.length > MIN_CHUNK_LENGTH) {
      const length = findChunkLength(rest);
      if (length === undefined || length === rest.length) break;
      finishedChunks.push(rest.slice(0, length));
      finishedText = text.slice(0, finishedText.length + length);
      rest = rest.slice(length);
    }
    return [...finishedChunks, rest];
  };
}

/** Counts the matches of `pattern`, which must have the `g` flag. */
export function countMatches(text: string, pattern: RegExp): number {
  return text.match(pattern)?.length ?? 0;
}

const ESCAPED_BACKSLASH = "\\\\";
// Escaped backslashes are matched too, so that a literal backslash before "ud83c" is not mistaken for an escape.
const BACKSLASH_OR_SURROGATE_ESCAPE = /\\(?:\\|ud[89a-f][\da-f]{2})/g;

/**
 * Works like `JSON.stringify`, but replaces each lone surrogate with U+FFFD. Slicing a string in the middle of an emoji
 * leaves one, and some providers reject the whole request for it.
 */
export function toWellFormedJSON(value: unknown): string {
  const json = JSON.stringify(value);
  // JSON.stringify escapes only lone surrogates, and writes complete pairs unescaped.
  if (!json.includes("\\ud")) return json;
  return json.replace(BACKSLASH_OR_SURROGATE_ESCAPE, (escape) => (escape === ESCAPED_BACKSLASH ? escape : "\ufffd"));
}

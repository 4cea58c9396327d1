// Helpers for reading characters. Those that return a character keep a surrogate pair, such as an emoji, together.

const LAST_SINGLE_UNIT_CODE_POINT = 0xffff;

function isSurrogatePairAt(text: string, index: number): boolean {
  const codePoint = text.codePointAt(index);
  return codePoint !== undefined && codePoint > LAST_SINGLE_UNIT_CODE_POINT;
}

/** Returns the character that starts at `index`, or "" at the end of the text. */
export function getCharacterAt(text: string, index: number): string {
  return isSurrogatePairAt(text, index) ? text.slice(index, index + 2) : text.charAt(index);
}

/** Returns the character that ends just before `index`, or "" at the start of the text. */
export function getCharacterBefore(text: string, index: number): string {
  return isSurrogatePairAt(text, index - 2) ? text.slice(index - 2, index) : text.charAt(index - 1);
}

/** Returns the first character of `text` with its repetitions: `**` for `**bold`. */
export function getLeadingRun(text: string): string {
  let end = 1;
  while (end < text.length && text[end] === text[0]) end++;
  return text.slice(0, end);
}

/** Whether `text` is empty or only white space. */
export function isBlank(text: string): boolean {
  return text.trim() === "";
}

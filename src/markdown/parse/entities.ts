// Decodes HTML character references and Markdown's backslash escapes.
import { decodeNamedCharacterReference } from "decode-named-character-reference";

/** Captures the number of a numeric reference, or the name of a named one. */
const ENTITY = /&(?:#(\d{1,7}|x[\da-f]{1,6})|([a-z\d]{2,32}));/gi;
/** Captures the ASCII punctuation character after a backslash. */
const ESCAPE_OR_ENTITY = /\\([!-/:-@[-`{-~])|&[#\w]+;/g;
const REPLACEMENT_CHARACTER = "\ufffd";

function isValidCodePoint(codePoint: number): boolean {
  const isSurrogate = codePoint >= 0xd800 && codePoint <= 0xdfff;
  return codePoint > 0 && codePoint <= 0x10ffff && !isSurrogate;
}

/** Decodes references such as `&amp;`, `&#35;` and `&#x23;`. An unknown name stays as it is written. */
export function decodeEntities(text: string): string {
  return text.replace(ENTITY, (entity, number?: string, name?: string) => {
    if (name) return decodeNamedCharacterReference(name) || entity;
    // The leading zero turns `x23` into the hexadecimal `0x23`, and does not change a decimal number.
    const codePoint = Number(`0${number}`);
    return isValidCodePoint(codePoint) ? String.fromCodePoint(codePoint) : REPLACEMENT_CHARACTER;
  });
}

/** Decodes both backslash escapes and character references, as in a link's destination or title. */
export function decodeEscapes(text: string): string {
  return text.replace(ESCAPE_OR_ENTITY, (match, escaped?: string) => escaped ?? decodeEntities(match));
}

import { decodeNamedCharacterReference } from "decode-named-character-reference";

/** Decodes `&amp;`, `&#35;` and `&#x23;`. */
export function decodeEntities(text: string): string {
  return text.replace(/&(?:#(\d{1,7}|x[\da-f]{1,6})|([a-z\d]{2,32}));/gi, (whole, number?: string, name?: string) => {
    if (name) return decodeNamedCharacterReference(name) || whole;
    const code = Number(`0${number}`);
    return code > 0 && code < 0x110000 && (code < 0xd800 || code > 0xdfff) ? String.fromCodePoint(code) : "\ufffd";
  });
}

/** Decodes backslash escapes too. */
export function unescape(text: string): string {
  return text.replace(/\\([!-/:-@[-`{-~])|&[#\w]+;/g, (whole, escaped?: string) => escaped ?? decodeEntities(whole));
}

// Where blocks depart from CommonMark, because models do. docs/markdown.md lists each rule by its name.

/** Other bullets. A dash counts only inside a list, since it also opens a line of speech. */
export const OTHER_BULLET: RegExp = /^[•◦▪●‣](?=[ \t])/;
export const NESTED_DASH: RegExp = /^–(?=[ \t])/;

/** Wide spaces before a bullet are its indent. */
export function withPlainIndent(line: string): string {
  return line.replace(/^[ \u00a0\u2002\u2003\u3000]{1,40}(?=[-*+•◦▪●‣–] )/, (indent) =>
    indent.replaceAll("\u00a0", " ").replace(/[^ ]/g, "  "),
  );
}

/** Too little indent: what stands under a number, and is not the next number, belongs to it. */
export function belongsToNumber(indent: number, numberIndent: number, text: string): boolean {
  return indent >= numberIndent + 2 && !/^\d+[.)]/.test(text);
}

/** Too much indent: under text or a heading, these are not code. */
export const NOT_CODE: RegExp = /^(?:[-*+•◦▪●‣][ \t]+\S|\d{1,2}\. +\S|\|.*\||```)/;

/** A rule, not a heading: dashes under several lines, or under a sentence. */
export function isRuleUnder(paragraph: string): boolean {
  return paragraph.includes("\n") || /[.!?:。！？：]\**$/.test(paragraph.slice(-4));
}

/** A drawn rule: a line of nothing but box-drawing characters or long dashes. */
export const DRAWN_RULE: RegExp = /^[─━═—]{3}/;

/** Fences in fences: in a block of Markdown, one that names a language has an end of its own. */
export const HOLDS_FENCES: RegExp = /^(?:markdown|mdx?)$/i;

/** A speaker's line: `[Guard]: Halt!` defines no link, as a bare word is no address. */
export function isSpeech(address: string, title: string | undefined): boolean {
  return title === undefined && !/[/#<]|\w[.:]\w/.test(address);
}

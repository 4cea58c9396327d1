// Models do not write strict CommonMark. These rules make the block parser show what they meant.
// Each comment starts with the name under which docs/markdown.md lists the rule.

/** "Other bullets": typographic bullets start a list item, as `-` does. */
export const OTHER_BULLET: RegExp = /^[•◦▪●‣](?=[ \t])/;

/** "Other bullets": an en dash is a bullet only inside a list, because elsewhere it often opens a line of dialogue. */
export const NESTED_DASH: RegExp = /^–(?=[ \t])/;

const INDENT_BEFORE_BULLET = /^[ \u00a0\u2002\u2003\u3000]{1,40}(?=[-*+•◦▪●‣–] )/;

/** "Other bullets": before a bullet, a no-break space counts as one space of indent, and a wide space as two. */
export function normalizeBulletIndent(line: string): string {
  return line.replace(INDENT_BEFORE_BULLET, (indent) => indent.replaceAll("\u00a0", " ").replace(/[^ ]/g, "  "));
}

/**
 * "Too little indent": a line belongs to a numbered item if it is indented two columns past the number, unless it
 * starts with a number itself. CommonMark requires the full width of `1. `.
 */
export function belongsToNumberedItem(indent: number, numberIndent: number, text: string): boolean {
  return indent >= numberIndent + 2 && !/^\d+[.)]/.test(text);
}

/** "Too much indent": under text or a heading, an indented bullet, numbered item, table row or fence is not code. */
export const NOT_CODE: RegExp = /^(?:[-*+•◦▪●‣][ \t]+\S|\d{1,2}\. +\S|\|.*\||```)/;

/** "A rule, not a heading": dashes under several lines, or under a sentence, do not turn that text into a heading. */
export function isProse(paragraph: string): boolean {
  return paragraph.includes("\n") || /[.!?:。！？：]\**$/.test(paragraph.slice(-4));
}

/** "A drawn rule": a line of box-drawing characters or long dashes is a horizontal rule. This matches its start. */
export const DRAWN_RULE: RegExp = /^[─━═—]{3}/;

const MARKDOWN_LANGUAGES = new Set(["markdown", "md", "mdx"]);

/** "Fences in fences": in a code block of Markdown, a fence that names a language has a closing fence of its own. */
export function allowsNestedFences(language: string): boolean {
  return MARKDOWN_LANGUAGES.has(language.toLowerCase());
}

/** "A speaker's line": `[Guard]: Halt!` is not a link definition, because a bare word with no title is not a URL. */
export function isDialogue(destination: string, title: string | undefined): boolean {
  return title === undefined && !/[/#<]|\w[.:]\w/.test(destination);
}

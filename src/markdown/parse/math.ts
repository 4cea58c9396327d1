import { beforeBlankLine } from "./blank-line.ts";

// Not `$$` as a price, and not `\[1\]` as a citation.
const DOLLARS = /\$\$(?![$),]| (?:or|and|to|\|) )((?:\\[^]|[^$\\`]|\$(?!\$)){1,2000})\$\$(?!\$)/;
const BRACKETS = /\\\[(?![\d\s,]*\\\])([^`]{1,2000}?)\\\]/;
const PARENTHESES = /\\\(([^`]{1,2000}?)\\\)/;
// Only when they hug their text and touch no letter or digit outside, and no word follows a sum of money.
const SINGLE = /\$(?![\s$]|\d[^$\\=+^_*<>]*\s[a-z]{2})((?:\\.|[^$\\`\n]){0,400}(?:\\\S|[^\s$\\`]))\$(?![a-z\d$])/;

const INLINE = [DOLLARS, BRACKETS, PARENTHESES, SINGLE].map(({ source }) => source).join("|");
const AT_START = new RegExp(`^(?:${INLINE})`, "i");
const EVERYWHERE = new RegExp(INLINE, "gi");
const IN_CELLS = new RegExp(`${PARENTHESES.source}|[^\\w$]${SINGLE.source}`, "gi");

const OPENER = /^ {0,3}(\$\$|\\\[(?![\d\s,]*\\\]))/;

export type MathToken = { type: "math" | "plain"; raw: string; text: string; display?: boolean };

export function inlineMath(source: string, before: string): MathToken | undefined {
  const found = (source[0] === "$" || source[0] === "\\") && AT_START.exec(source);
  if (!found || (found[4] && /[a-z\d]$/i.test(before))) return undefined;
  const [raw, dollars, brackets, parentheses, single] = found;
  return { type: "math", raw, text: dollars ?? brackets ?? parentheses ?? single!, display: !!(dollars ?? brackets) };
}

/** A formula that is a block of its own. It never reaches past a blank line. */
export function displayMath(source: string): MathToken | undefined {
  const opener = OPENER.exec(source);
  if (!opener) return undefined;
  const lines = beforeBlankLine(source.slice(0, 20_000));
  const from = opener[0].length;
  const to = lines.indexOf(opener[1] === "$$" ? "$$" : "\\]", from);
  // With no closer yet, its lines must not be read as Markdown.
  if (to < 0)
    return /^[ \t]*\n|^\s*\\begin/.test(lines.slice(from))
      ? { type: "plain", raw: lines, text: lines.trim() }
      : undefined;
  const end = /^[ \t]*(?:\n|$)/.exec(lines.slice(to + 2));
  return end
    ? { type: "math", raw: lines.slice(0, to + 2 + end[0].length), text: lines.slice(from, to).trim() }
    : undefined;
}

/** Turns the bars in a table's formulas, as in `$|x|$`, into the sign that they stand for, so that they split no cell. */
export function hideBars(table: string): string {
  return table.replace(/.+/g, (row) =>
    row.replace(
      IN_CELLS,
      (formula) => formula[0] + formula.slice(1).replace(/\\?\|/g, (bar) => (bar === "|" ? "∣" : bar)),
    ),
  );
}

/** Hides formulas from the search for the end of emphasis. */
export function maskMath(masked: string): string {
  return masked.replace(EVERYWHERE, (formula) => `[${"a".repeat(formula.length - 2)}]`);
}

/** The source up to a display formula that starts before the next blank line, as a paragraph must end there. */
export function beforeDisplayMath(source: string): string {
  const found = /\n[ \t]*\n|(\n {0,3}(?:\$\$|\\\[)[ \t]*(?:\n|\\begin))/.exec(source);
  return found?.[1] && displayMath(source.slice(found.index + 1)) ? source.slice(0, found.index + 1) : source;
}

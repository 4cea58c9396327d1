/** A formula at the start of a text, and how much of the text it takes. With `open`, its end has yet to come. */
export type Formula = { source: string; display: boolean; length: number; open?: boolean };

// Not `$$` as a price.
const DOLLARS = String.raw`\$\$(?![$),]| (?:or|and|to|\|) )`;
const ENVIRONMENT = String.raw`\\begin\{(?:align|aligned|equation|gather|cases|array|[pbvV]?matrix)\*?\}`;
const DISPLAY = new RegExp(
  String.raw`^(?:${DOLLARS}((?:\\[^]|[^$\\\x60]|\$(?!\$)){1,4000})\$\$(?!\$)|\\\[([^\x60]{1,4000}?)\\\])`,
);
const PARENTHESES = /^\\\(([^`]{1,2000}?)\\\)/;
// Single dollars hug their text, and no word follows a sum of money. Only a word's ending may touch the second: `$k$th`.
const SINGLE =
  /^\$(?![\s$]|\d[^$\\=+^_*<>]*\s[a-z]{2})((?:\\.|[^$\\`\n]){0,400}(?:\\\S|[^\s$\\`]))\$(?=(?:th|st|nd|rd|s)\b|[^a-z\d$]|$)/i;
const BARE = new RegExp(String.raw`^(?:${ENVIRONMENT}|\\boxed\{)`);
const OPENER = new RegExp(String.raw`^(?:${DOLLARS}|\\[[(])`);
const CITATION = /^[\d ,]*$/;
const TEX = /\\[a-z]|[\^{]|^.{1,2}_/i;

export const STARTS_DISPLAY: RegExp = new RegExp(
  String.raw`^(?:${DOLLARS}|\\\[(?![\d ,]+\\\])|${ENVIRONMENT}|\\boxed\{)`,
);

/** A bare formula: an environment or a box with no delimiters around it. Gives its length, or nothing while it is open. */
function bareLength(text: string): number | undefined {
  let depth = 0;
  const marks = text[2] === "o" ? /\\.|({)|(})/g : /(\\begin\{)|(\\end\{[\w*]+\})/g;
  for (const { 0: mark, 1: opens, 2: closes, index } of text.slice(0, 4000).matchAll(marks)) {
    if (opens) depth++;
    else if (closes && !--depth) return index + mark.length;
  }
  return undefined;
}

/** The whole formula with which `text` begins. `before` is the character before it. */
export function formulaAt(text: string, before = ""): Formula | undefined {
  const bare = BARE.test(text) && bareLength(text);
  if (bare) return { source: text.slice(0, bare), display: text[2] === "e", length: bare };
  const display = DISPLAY.exec(text);
  if (display?.[2] && CITATION.test(display[2])) return undefined;
  const found = display ?? PARENTHESES.exec(text) ?? (!/[a-z\d]/i.test(before) && SINGLE.exec(text));
  return found ? { source: (found[1] ?? found[2]!).trim(), display: !!display, length: found[0].length } : undefined;
}

/** What to make of a formula that may have begun at the start of `text`, which is all that has come. */
export function openFormulaAt(text: string, before: string): Formula | "wait" | undefined {
  const opener = OPENER.exec(text)?.[0] ?? (BARE.test(text) ? "" : text[0] === "$" && !/[a-z\d$]/i.test(before) && "$");
  if (opener === false) return /^\\(?:b[a-z]{0,4}(?:\{[\w*]*)?)?$/.test(text) ? "wait" : undefined;
  const source = text.slice(opener.length).replace(/\\\\$|[\\$]$/, (end) => (end.length > 1 ? end : ""));
  if (source.includes("`") || source.length > 4000 || /\\[\])]/.test(source)) return undefined;
  const formula = {
    source: source.trim(),
    display: /^(\$\$|\\\[|\\begin)/.test(text),
    length: text.length,
    open: true,
  };
  if (opener !== "$")
    return CITATION.test(source.trim()) || /^ (o|or|a|an|and|t|to|\|)$/.test(source) ? "wait" : formula;
  if (/^[\s{]|\n/.test(source)) return undefined;
  if (source.includes("$")) return /^[^$]+\$[tsnr]$/.test(source) ? "wait" : undefined;
  if (TEX.test(source) && !/^\d[^\\^_]*\s[a-z]{2}/i.test(source)) return formula;
  // Not a price with words after it, nor a variable of a shell or of PHP.
  return source.length < 36 &&
    !/^[A-Za-z]{4}|^[\d.,]+[);!?]|^\d[^=+]*\s[a-z]{2}|\s[a-z]{2,}\s[a-z]{2}|\*\*/i.test(source)
    ? "wait"
    : undefined;
}

/** The closer that a display formula still waits for after this line, given the one that it waited for before. */
export function closerAfter(line: string, closer: string): string {
  for (const { 0: mark, index } of line.matchAll(/`[^`]*`|\\\\|\\[[\]]|\$\$+|\\(?:begin|end)\{[\w*]+\}/g)) {
    const rest = line.slice(index);
    if (closer) closer = mark === closer ? "" : closer;
    // After text, two dollars need maths behind them.
    else if (STARTS_DISPLAY.test(rest) && (!index || mark !== "$$" || /[=\\^_]/.test(rest)))
      closer = mark.replace("[", "]").replace("begin", "end");
  }
  return closer;
}

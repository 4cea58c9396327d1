// Finds TeX formulas in Markdown: `$…$`, `$$…$$`, `\(…\)`, `\[…\]`, and "bare" formulas, which are environments such
// as `\begin{align}` or a `\boxed{…}` with no delimiters around them. Most of the work is telling formulas from prices,
// shell variables and escaped brackets. No delimited formula contains a backtick (\x60), so code spans take precedence.

export type Formula = {
  /** The TeX, without delimiters. */
  source: string;
  /** Whether the formula is set on a line of its own. */
  display: boolean;
  /** The number of characters that the formula takes in the Markdown, with its delimiters. */
  length: number;
  /** Whether the closing delimiter has not arrived yet. */
  unfinished?: boolean;
};

const MAX_SOURCE_LENGTH = 4000;
/** Hiding more text than this after a `$` would look like a stall. */
const MAX_UNDECIDED_LENGTH = 36;

/** `$$`, except as a price rating: `($$)`, `$$$`, `$$ or $$$`. */
const DOUBLE_DOLLAR = String.raw`\$\$(?![$),]| (?:or|and|to|\|) )`;
const ENVIRONMENT = String.raw`\\begin\{(?:align|aligned|equation|gather|cases|array|[pbvV]?matrix)\*?\}`;
const BOX = String.raw`\\boxed\{`;

// Each of these four patterns matches a whole formula, and captures its source.
const DOUBLE_DOLLAR_FORMULA = new RegExp(
  String.raw`^${DOUBLE_DOLLAR}((?:\\[^]|[^$\\\x60]|\$(?!\$)){1,${MAX_SOURCE_LENGTH}})\$\$(?!\$)`,
);
const BRACKET_FORMULA = new RegExp(String.raw`^\\\[([^\x60]{1,${MAX_SOURCE_LENGTH}}?)\\\]`);
const PARENTHESIS_FORMULA = /^\\\(([^`]{1,2000}?)\\\)/;
const SINGLE_DOLLAR_FORMULA = new RegExp(
  [
    // The opening dollar is not followed by a space, or by an amount and then a word, as in `$5 and`.
    String.raw`^\$(?![\s$]|\d[^$\\=+^_*<>]*\s[a-z]{2})`,
    // The source is on one line, and does not end with a space.
    String.raw`((?:\\.|[^$\\\x60\n]){0,400}(?:\\\S|[^\s$\\\x60]))`,
    // No letter or digit follows the closing dollar, except for a word ending, as in `$k$th`.
    String.raw`\$(?=(?:th|st|nd|rd|s)\b|[^a-z\d$]|$)`,
  ].join(""),
  "i",
);

const BARE_FORMULA_START = new RegExp(`^(?:${ENVIRONMENT}|${BOX})`);
/** `$$`, `\[` or `\(`. */
const TWO_CHARACTER_OPENER = new RegExp(String.raw`^(?:${DOUBLE_DOLLAR}|\\[[(])`);
/** The content of an escaped citation such as `\[1, 2\]`, which is not a formula. */
const CITATION_NUMBERS = /^[\d ,]*$/;

/** Matches the start of a formula that can be a block of its own. */
export const DISPLAY_FORMULA_START: RegExp = new RegExp(
  String.raw`^(?:${DOUBLE_DOLLAR}|\\\[(?![\d ,]+\\\])|${ENVIRONMENT}|${BOX})`,
);

// Both patterns capture an opener in group 1 and a closer in group 2. Escaped braces match neither group.
const BRACE_TOKENS = /\\.|({)|(})/g;
const ENVIRONMENT_TOKENS = /(\\begin\{)|(\\end\{[\w*]+\})/g;

/** A bare formula ends where its braces, or its `\begin` and `\end` commands, are balanced. */
function matchBareFormula(text: string): Formula | undefined {
  const isEnvironment = text.startsWith("\\begin");
  const tokens = text.slice(0, MAX_SOURCE_LENGTH).matchAll(isEnvironment ? ENVIRONMENT_TOKENS : BRACE_TOKENS);
  let depth = 0;
  for (const match of tokens) {
    const [token, opener, closer] = match;
    if (opener) depth++;
    if (!closer) continue;
    depth--;
    if (depth === 0) {
      const length = match.index + token.length;
      return { source: text.slice(0, length), display: isEnvironment, length };
    }
  }
  return undefined;
}

function toFormula(match: RegExpExecArray | null, display: boolean): Formula | undefined {
  if (!match?.[1]) return undefined;
  return { source: match[1].trim(), display, length: match[0].length };
}

/** Returns the complete formula at the start of `text`, if there is one. `before` is the character before `text`. */
export function matchFormula(text: string, before = ""): Formula | undefined {
  if (text.startsWith("$$")) return toFormula(DOUBLE_DOLLAR_FORMULA.exec(text), true);
  if (text.startsWith("$")) {
    // A dollar sign that touches a word or a number is a currency: `US$3`, `4$`.
    return /[a-z\d]/i.test(before) ? undefined : toFormula(SINGLE_DOLLAR_FORMULA.exec(text), false);
  }
  if (text.startsWith("\\(")) return toFormula(PARENTHESIS_FORMULA.exec(text), false);
  if (text.startsWith("\\[")) {
    const match = BRACKET_FORMULA.exec(text);
    return match?.[1] && CITATION_NUMBERS.test(match[1]) ? undefined : toFormula(match, true);
  }
  return BARE_FORMULA_START.test(text) ? matchBareFormula(text) : undefined;
}

/** A backslash, or what may be the start of `\begin{…}` or `\boxed{`. */
const PARTIAL_BARE_OPENER = /^\\(?:b[a-z]{0,4}(?:\{[\w*]*)?)?$/;
/** What may be the start of the word after a price rating, as in `$$ or $$$`. */
const PARTIAL_PRICE_CONJUNCTION = /^ (o|or|a|an|and|t|to|\|)$/;
/** A closing dollar and what may be the first letter of a word ending, as in `$k$th`. */
const PARTIAL_WORD_ENDING = /^[^$]+\$[tsnr]$/;
/** A command, a superscript, a group, or a subscript on a short name. */
const TEX_SYNTAX = /\\[a-z]|[\^{]|^.{1,2}_/i;
const AMOUNT_THEN_WORD = /^\d[^\\^_]*\s[a-z]{2}/i;
const NOT_A_FORMULA = new RegExp(
  [
    // A shell or PHP variable.
    String.raw`^[A-Za-z]{4}`,
    // A price at the end of a clause, or with a word after it.
    String.raw`^[\d.,]+[);!?]`,
    String.raw`^\d[^=+]*\s[a-z]{2}`,
    // Two words in a row, or bold text.
    String.raw`\s[a-z]{2,}\s[a-z]{2}`,
    String.raw`\*\*`,
  ].join("|"),
  "i",
);

/** Returns the opening delimiter at the start of `text`, which is "" for a bare formula. */
function matchOpener(text: string, before: string): string | undefined {
  const opener = TWO_CHARACTER_OPENER.exec(text)?.[0];
  if (opener) return opener;
  if (BARE_FORMULA_START.test(text)) return "";
  return text[0] === "$" && !/[a-z\d$]/i.test(before) ? "$" : undefined;
}

/** Removes a final `$` or `\`, which may be half of the closing delimiter. A final `\\` is a line break, and stays. */
function removePartialCloser(source: string): string {
  if (source.endsWith("\\\\")) return source;
  return source.endsWith("\\") || source.endsWith("$") ? source.slice(0, -1) : source;
}

/** Guesses what the text after a single `$` will turn out to be. */
function classifyAfterSingleDollar(source: string): "formula" | "undecided" | "text" {
  if (/^[\s{]|\n/.test(source)) return "text";
  if (source.includes("$")) return PARTIAL_WORD_ENDING.test(source) ? "undecided" : "text";
  if (TEX_SYNTAX.test(source) && !AMOUNT_THEN_WORD.test(source)) return "formula";
  return source.length < MAX_UNDECIDED_LENGTH && !NOT_A_FORMULA.test(source) ? "undecided" : "text";
}

/**
 * Guesses whether `text`, the end of a streaming answer, starts a formula whose closing delimiter has not arrived.
 * Returns the formula so far, "undecided" if the text should stay hidden until more arrives, or undefined for plain
 * text.
 */
export function matchUnfinishedFormula(text: string, before: string): Formula | "undecided" | undefined {
  const opener = matchOpener(text, before);
  if (opener === undefined) return PARTIAL_BARE_OPENER.test(text) ? "undecided" : undefined;

  const source = removePartialCloser(text.slice(opener.length));
  const hasCloser = /\\[\])]/.test(source);
  if (hasCloser || source.includes("`") || source.length > MAX_SOURCE_LENGTH) return undefined;

  if (opener === "$") {
    const guess = classifyAfterSingleDollar(source);
    if (guess === "text") return undefined;
    if (guess === "undecided") return "undecided";
  } else if (CITATION_NUMBERS.test(source.trim()) || PARTIAL_PRICE_CONJUNCTION.test(source)) {
    return "undecided";
  }
  const display = text.startsWith("$$") || text.startsWith("\\[") || text.startsWith("\\begin");
  return { source: source.trim(), display, length: text.length, unfinished: true };
}

/** The delimiters of display formulas. Code spans and `\\` are matched too, so that their content is skipped. */
const DISPLAY_DELIMITERS = /`[^`]*`|\\\\|\\[[\]]|\$\$+|\\(?:begin|end)\{[\w*]+\}/g;

function opensDisplayFormula(line: string, delimiter: string, index: number): boolean {
  const rest = line.slice(index);
  if (!DISPLAY_FORMULA_START.test(rest)) return false;
  // In the middle of a line `$$` may be a price rating, so it counts only if something like maths follows.
  return index === 0 || delimiter !== "$$" || /[=\\^_]/.test(rest);
}

/**
 * Tracks display formulas from line to line. Given the closing delimiter that was pending before `line`, returns the
 * one that is pending after it, or undefined if no formula is open.
 */
export function getPendingCloser(line: string, previousCloser: string | undefined): string | undefined {
  let closer = previousCloser;
  for (const match of line.matchAll(DISPLAY_DELIMITERS)) {
    const delimiter = match[0];
    if (delimiter === closer) {
      closer = undefined;
    } else if (closer === undefined && opensDisplayFormula(line, delimiter, match.index)) {
      closer = delimiter.replace("[", "]").replace("begin", "end");
    }
  }
  return closer;
}

// Single dollars are maths only when they hug their text and touch no letter or digit outside, so prices stay prices.
const INLINE =
  /\$\$([^$`]{1,2000})\$\$|\\\[(?![\d\s,]*\\\])([^`]{1,2000}?)\\\]|\\\(([^`]{1,2000}?)\\\)|\$(?![\s$]|\d[^$\\]*\s[a-z]{2})((?:\\.|[^$\\`\n]){0,400}(?:\\\S|[^\s$\\`]))\$(?![a-z\d$])/i;
const AT_START = new RegExp(`^(?:${INLINE.source})`, "i");
const EVERYWHERE = new RegExp(INLINE.source, "gi");

// With no closer, a display formula ends at a blank line.
const DISPLAY =
  /^ {0,3}(?:\$\$((?:[^$\n]|\n(?![ \t]*\n))*)\$\$|\\\[(?![\d\s,]*\\\])((?:(?!\\\])[^\n]|\n(?![ \t]*\n))*)\\\])[ \t]*(?:\n|$)|^ {0,3}(?:\$\$|\\\[)[ \t]*\n(?:(?![ \t]*\n)(?:(?!\$\$|\\\]).)*(?:\n|$))*(?=[ \t]*\n|$)/;

export type MathToken = { type: "math" | "plain"; raw: string; text: string; display?: boolean };

export function inlineMath(source: string, before: string): MathToken | undefined {
  const found = (source[0] === "$" || source[0] === "\\") && AT_START.exec(source);
  if (!found || (found[4] && /[a-z\d]$/i.test(before))) return undefined;
  const [raw, dollars, brackets, parentheses, single] = found;
  return { type: "math", raw, text: dollars ?? brackets ?? parentheses ?? single!, display: !!(dollars ?? brackets) };
}

export function displayMath(source: string): MathToken | undefined {
  const found = DISPLAY.exec(source);
  if (!found) return undefined;
  const text = found[1] ?? found[2];
  return { type: text === undefined ? "plain" : "math", raw: found[0], text: (text ?? found[0]).trim() };
}

/** Hides formulas from the search for the end of emphasis. */
export function maskMath(masked: string): string {
  return masked.replace(EVERYWHERE, (formula) => `[${"a".repeat(formula.length - 2)}]`);
}

/** The source up to a display formula that starts before the next blank line, as a paragraph must end there. */
export function beforeDisplayMath(source: string): string {
  const found = /\n[ \t]*\n|(\n {0,3}(?:\$\$|\\\[)[ \t]*\n)/.exec(source);
  return found?.[1] && DISPLAY.test(source.slice(found.index + 1)) ? source.slice(0, found.index + 1) : source;
}

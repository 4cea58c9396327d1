// Loads Shiki and its grammars on demand, and wraps them in a function that highlights one line at a time.
import type { GrammarState, HighlighterCore, RegexEngine, ThemedToken } from "shiki/core";
import { hasTimeLeft } from "./time-budget.ts";

type Token = { content: string; color?: string };

export type HighlightedLine = {
  text: string;
  tokens: Token[];
  /** The grammar's state at the end of the line, such as being inside a comment. The next line starts from it. */
  state?: GrammarState;
};

/**
 * Highlights one line. Returns undefined if the time budget ran out while compiling the grammar: call it again later.
 */
export type HighlightLine = (text: string, previousLine?: HighlightedLine) => HighlightedLine | undefined;

const THEME_NAME = "octet";
const CSS_VARIABLE_PREFIX = "--octet-code-";
/** The colour of code that has no highlighting. */
export const FOREGROUND: string = `var(${CSS_VARIABLE_PREFIX}foreground, currentColor)`;
const DEFAULT_COLORS = {
  foreground: "currentColor",
  "token-keyword": "light-dark(#b4232f, #ff8f88)",
  "token-string": "light-dark(#14632f, #8ddb9c)",
  "token-string-expression": "light-dark(#14632f, #8ddb9c)",
  "token-constant": "light-dark(#0552b5, #85c2ff)",
  "token-function": "light-dark(#6f35c4, #d3b0ff)",
  "token-parameter": "light-dark(#8f4200, #ffb573)",
  "token-comment": "light-dark(#5f6670, #9ba3ad)",
  "token-punctuation": "currentColor",
  "token-link": "light-dark(#0552b5, #85c2ff)",
  "token-inserted": "light-dark(#14632f, #8ddb9c)",
  "token-deleted": "light-dark(#b4232f, #ff8f88)",
};

// The time to compile a grammar counts toward its first line. With Shiki's default time limit, a slow JavaScript engine
// would leave that line plain.
const TOKENIZE_LIMITS = { tokenizeMaxLineLength: 1000, tokenizeTimeLimit: 10_000 };

/** Thrown through Shiki to interrupt it when the time budget runs out. */
const OUT_OF_TIME = new Error("The grammar is still being compiled.");

let highlighterPromise: Promise<HighlighterCore> | undefined;

/**
 * WebKit matches a pattern such as `(^ +)?//` only at the start of a line, although its group is optional. An empty
 * lookahead before the `^` avoids that bug.
 */
function avoidWebKitAnchorBug(pattern: string): string {
  return pattern.replace(/^((?:\((?:\?:)?)+)\^/, "$1(?=)^");
}

/**
 * The first line in a language needs hundreds of patterns to be compiled. This wrapper compiles as many as the time
 * budget allows and then throws. The compiled patterns stay cached, so each retry gets further.
 */
function withTimeBudget(engine: RegexEngine): RegexEngine {
  const compiledPatterns = new Set<string | RegExp>();
  return {
    ...engine,
    createScanner(patterns) {
      const newPatterns = patterns.filter((pattern) => !compiledPatterns.has(pattern));
      for (const pattern of newPatterns) {
        if (!hasTimeLeft()) throw OUT_OF_TIME;
        engine.createScanner([pattern]);
        compiledPatterns.add(pattern);
      }
      return engine.createScanner(patterns);
    },
  };
}

/**
 * Reduces the number of DOM elements: white space and tokens of the same colour are joined, and plain text gets no
 * colour.
 */
function mergeTokens(tokens: ThemedToken[]): Token[] {
  const merged: Token[] = [];
  for (const token of tokens) {
    const { content } = token;
    const color = token.color === FOREGROUND ? undefined : token.color;
    const previous = merged.at(-1);
    if (previous && (previous.color === color || content.trim() === "")) previous.content += content;
    else merged.push({ content, color });
  }
  return merged;
}

async function createHighlighter(): Promise<HighlighterCore> {
  const [{ createHighlighterCore, createCssVariablesTheme }, engines] = await Promise.all([
    import("shiki/core"),
    import("shiki/engine/javascript"),
  ]);
  // A theme of CSS variables serves both light and dark mode, so each line is highlighted only once.
  const theme = createCssVariablesTheme({
    name: THEME_NAME,
    variablePrefix: CSS_VARIABLE_PREFIX,
    variableDefaults: DEFAULT_COLORS,
  });
  const engine = engines.createJavaScriptRegexEngine({
    forgiving: true,
    regexConstructor: (pattern) => engines.defaultJavaScriptRegexConstructor(avoidWebKitAnchorBug(pattern)),
  });
  return createHighlighterCore({ themes: [theme], langs: [], engine: withTimeBudget(engine) });
}

/** Returns the shared highlighter. A failed load is not cached, so the next code block tries again. */
async function getHighlighter(): Promise<HighlighterCore> {
  highlighterPromise ??= createHighlighter();
  try {
    return await highlighterPromise;
  } catch (error) {
    highlighterPromise = undefined;
    throw error;
  }
}

/** Loads Shiki and the grammar for one language. Resolves to undefined if Shiki does not know the language. */
export async function loadLanguage(language: string): Promise<HighlightLine | undefined> {
  const { bundledLanguages } = await import("shiki/langs");
  if (!Object.hasOwn(bundledLanguages, language)) return undefined;
  const highlighter = await getHighlighter();
  await highlighter.loadLanguage(bundledLanguages[language as keyof typeof bundledLanguages]);

  return (text, previousLine) => {
    const options = { lang: language, theme: THEME_NAME, grammarState: previousLine?.state, ...TOKENIZE_LIMITS };
    try {
      const { tokens, grammarState } = highlighter.codeToTokens(text, options);
      return { text, tokens: mergeTokens(tokens[0] ?? []), state: grammarState ?? previousLine?.state };
    } catch (error) {
      if (error === OUT_OF_TIME) return undefined;
      throw error;
    }
  };
}

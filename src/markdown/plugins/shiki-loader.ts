import type { GrammarState, HighlighterCore } from "shiki/core";

export type ColouredLine = { text: string; tokens: { content: string; color?: string }[]; state?: GrammarState };

/** Colours one line, given the one before it. */
export type ColourLine = (text: string, before?: ColouredLine) => ColouredLine;

const THEME = "octet";
const PREFIX = "--octet-code-";
const COLOURS = {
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

// Compiling a grammar counts toward the time of its first line, which Shiki's own limit would leave plain on a slow engine.
const LIMITS = { tokenizeMaxLineLength: 1000, tokenizeTimeLimit: 10_000 };

let core: Promise<HighlighterCore> | undefined;

/** WebKit takes a pattern such as `(^ +)?//` to match only at the start of a line, unless something stands before the `^`. */
const unanchored = (pattern: string) => pattern.replace(/^((?:\((?:\?:)?)+)\^/, "$1(?=)^");

async function createCore() {
  const [{ createHighlighterCore, createCssVariablesTheme }, engines] = await Promise.all([
    import("shiki/core"),
    import("shiki/engine/javascript"),
  ]);
  // One theme of CSS variables serves light and dark in one pass.
  const theme = createCssVariablesTheme({ name: THEME, variablePrefix: PREFIX, variableDefaults: COLOURS });
  return createHighlighterCore({
    themes: [theme],
    langs: [],
    engine: engines.createJavaScriptRegexEngine({
      forgiving: true,
      regexConstructor: (pattern) => engines.defaultJavaScriptRegexConstructor(unanchored(pattern)),
    }),
  });
}

/** Loads Shiki and one grammar. Resolves to nothing for a language that it does not know. */
export async function loadLanguage(lang: string): Promise<ColourLine | undefined> {
  const { bundledLanguages } = await import("shiki/langs");
  if (!Object.hasOwn(bundledLanguages, lang)) return undefined;
  const highlighter = await (core ??= createCore()).catch((thrown: unknown) => {
    core = undefined;
    throw thrown;
  });
  await highlighter.loadLanguage(bundledLanguages[lang as keyof typeof bundledLanguages]);
  return (text, before) => {
    const options = { lang, theme: THEME, grammarState: before?.state, ...LIMITS };
    const { tokens, grammarState } = highlighter.codeToTokens(text, options);
    return { text, tokens: tokens[0] ?? [], state: grammarState ?? before?.state };
  };
}

import type { GrammarState, HighlighterCore, RegexEngine, ThemedToken } from "shiki/core";
import { hasTime } from "./time-budget.ts";

export type ColouredLine = { text: string; tokens: { content: string; color?: string }[]; state?: GrammarState };

/** Colours one line, given the one before it. Gives nothing if the time ran out while the grammar was compiled: ask again. */
export type ColourLine = (text: string, before?: ColouredLine) => ColouredLine | undefined;

const THEME = "octet";
const PREFIX = "--octet-code-";
export const FOREGROUND: string = `var(${PREFIX}foreground, currentColor)`;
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

const OUT_OF_TIME = new Error("The grammar is still being compiled.");

/** A grammar's first line needs some hundred patterns. This compiles as many as there is time for, and keeps them. */
function inSlices(engine: RegexEngine): RegexEngine {
  const compiled = new Set<string | RegExp>();
  return {
    ...engine,
    createScanner(patterns) {
      for (const pattern of patterns.filter((one) => !compiled.has(one))) {
        if (!hasTime()) throw OUT_OF_TIME;
        engine.createScanner([pattern]);
        compiled.add(pattern);
      }
      return engine.createScanner(patterns);
    },
  };
}

/** As few elements as will do: white space joins the token before it, and plain text has no colour of its own. */
function merged(tokens: ThemedToken[]): ColouredLine["tokens"] {
  const fewer: ColouredLine["tokens"] = [];
  for (const { content, color: given } of tokens) {
    const [last, color] = [fewer.at(-1), given === FOREGROUND ? undefined : given];
    if (last && (last.color === color || !content.trim())) last.content += content;
    else fewer.push({ content, color });
  }
  return fewer;
}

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
    engine: inSlices(
      engines.createJavaScriptRegexEngine({
        forgiving: true,
        regexConstructor: (pattern) => engines.defaultJavaScriptRegexConstructor(unanchored(pattern)),
      }),
    ),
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
    try {
      const { tokens, grammarState } = highlighter.codeToTokens(text, options);
      return { text, tokens: merged(tokens[0] ?? []), state: grammarState ?? before?.state };
    } catch (thrown) {
      if (thrown === OUT_OF_TIME) return undefined;
      throw thrown;
    }
  };
}

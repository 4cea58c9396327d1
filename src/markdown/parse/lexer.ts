import { Lexer, Tokenizer, type MarkedOptions, type Token, type Tokens } from "marked";
import { beforeBlankLine } from "./blank-line.ts";
import type { Links } from "./blocks.ts";
import { beforeDisplayMath, displayMath, hideBars, inlineMath, maskMath } from "./math.ts";

const MAX_DEPTH = 20;
const LONGEST_HEADING = 500;
const TOO_WIDE = /^.*\n(?:[ \t:-]*\|){40}/;
// CJK text has no space to end a bare address.
const URL_BEFORE_CJK = /^(?:https?:\/\/|www\.)[^\s<\u3000-\u303f\uff00-\uffef]+(?=[\u3000-\u303f\uff00-\uffef])/;
// marked's work grows faster than the count of these marks.
const MARKS = /[[\]<*_~`]/g;
const MAX_MARKS = 1000;
const ABSURD_NESTING = /^(?:[ \t]*(?:>|(?:[*+-]|\d+[.)])[ \t])){40}/;

const CJK = "\\u1100-\\u11ff\\u2e80-\\ua4cf\\uac00-\\ud7ff\\uf900-\\ufaff\\ufe30-\\ufe4f\\uff00-\\uffef";
const HAS_CJK = new RegExp(`[${CJK}]`);
// Punctuation before asterisks, where it or what follows them is CJK. Read as a letter, it lets them close.
const BEFORE_CJK_CLOSER = new RegExp(
  `(?=[\\0-\\uffff])(?![*_])\\p{P}(?=\\*+[${CJK}])|(?=[${CJK}])\\p{P}(?=\\*+[^\\s*])`,
  "gu",
);

class ChatTokenizer extends Tokenizer {
  override html(): undefined {}

  override tag(source: string): Tokens.Tag | undefined {
    const raw = /^<br ?\/?>\n?/i.exec(source)?.[0];
    return raw ? ({ type: "br", raw } as unknown as Tokens.Tag) : undefined;
  }

  override def(source: string): Tokens.Def | undefined {
    // A footnote would vanish as a definition. And a label may not reach past a blank line, where blocks are closed.
    return /^ {0,3}\[[^^]/.test(source) ? super.def(beforeBlankLine(source)) : undefined;
  }

  override table(source: string): Tokens.Table | undefined {
    // Every row is filled up to the header's width.
    return TOO_WIDE.test(source) ? undefined : super.table(source);
  }

  override lheading(source: string): Tokens.Heading | undefined {
    // marked tries this at every line of a list item, and each try would read all the rest.
    return super.lheading(source.slice(0, source.indexOf("\n", LONGEST_HEADING) + 1 || undefined));
  }

  override del(source: string, masked: string, before?: string): Tokens.Del | undefined {
    return source.startsWith("~~") ? super.del(source, masked, before) : undefined;
  }

  override emStrong(source: string, masked: string, before = ""): Tokens.Em | Tokens.Strong | undefined {
    const after = /^\*+(.)/.exec(source)?.[1];
    return super.emStrong(source, masked, after && HAS_CJK.test(before + after) ? " " : before);
  }
}

class MathTokenizer extends ChatTokenizer {
  override table(source: string): Tokens.Table | undefined {
    return /^.*\n[ \t|:-]+(\n|$)/.test(source) ? super.table(hideBars(beforeBlankLine(source))) : undefined;
  }

  override paragraph(source: string): Tokens.Paragraph | undefined {
    return super.paragraph(beforeDisplayMath(source));
  }

  override lheading(source: string): Tokens.Heading | undefined {
    return super.lheading(beforeDisplayMath(source));
  }
}

class ShallowLexer extends Lexer {
  #depth = 0;

  #nested<Result>(source: string, tokens: Token[], lex: () => Result): Result {
    if (this.#depth >= MAX_DEPTH) {
      tokens.push({ type: "plain", raw: source, text: source });
      return tokens as Result;
    }
    this.#depth++;
    const result = lex();
    this.#depth--;
    return result;
  }

  override blockTokens(source: string, tokens: Token[] = [], clipped?: boolean): never {
    return this.#nested(source, tokens, () => super.blockTokens(source, tokens, clipped) as never);
  }

  override inlineTokens(source: string, tokens: Token[] = []): Token[] {
    return this.#nested(source, tokens, () => super.inlineTokens(source, tokens));
  }
}

function createLexer(math: boolean, options: object): Lexer {
  const tokenizer = math ? new MathTokenizer() : new ChatTokenizer();
  return new ShallowLexer({ gfm: true, tokenizer, ...options } as MarkedOptions);
}

/** Block tokens, with the offset at which each begins. */
export function lexBlocks(source: string, math: boolean): { tokens: Token[]; starts: number[] } {
  const tokens: Token[] = [];
  const starts: number[] = [];
  // marked asks an extension first for every block. A token's `raw` is not always its exact source.
  function atBlock(rest: string, into: Token[]) {
    if (into === tokens) starts[tokens.length] = source.length - rest.length;
    if (!ABSURD_NESTING.test(rest)) return math ? displayMath(rest) : undefined;
    const raw = rest.split("\n", 1)[0];
    return { type: "plain", raw, text: raw };
  }
  createLexer(math, { extensions: { block: [atBlock] } }).blockTokens(source, tokens);
  return { tokens, starts };
}

export function lexInline(source: string, links: Links | undefined, math: boolean): Token[] {
  if (source.length > MAX_MARKS && (source.match(MARKS)?.length ?? 0) > MAX_MARKS)
    return [{ type: "plain", raw: source }];
  function atInline(rest: string, tokens: Token[]): object | undefined {
    const address = !lexer.state.inLink && URL_BEFORE_CJK.exec(rest);
    if (address) return lexer.options.tokenizer!.url(address[0]);
    const before = tokens.at(-1);
    return math ? inlineMath(rest, before?.type === "text" ? before.raw.slice(-1) : "") : undefined;
  }
  const lexer = createLexer(math, {
    hooks: { emStrongMask: (masked: string) => (math ? maskMath(masked) : masked).replace(BEFORE_CJK_CLOSER, "a") },
    extensions: { inline: [atInline], startInline: math ? [(rest: string) => rest.indexOf("$")] : undefined },
  });
  if (links) lexer.tokens.links = links;
  return lexer.inlineTokens(source);
}

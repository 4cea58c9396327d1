import type { Definitions } from "./blocks.ts";
import { getCharacterBefore } from "./characters.ts";
import type { Token } from "./emphasis.ts";

export type InlineOptions = {
  /** Whether formulas are parsed. */
  math: boolean;
  /**
   * Whether the text is still streaming. If so, open syntax such as `**bo` shows as it will most likely end, and syntax
   * that is still ambiguous is hidden.
   */
  unfinished?: boolean | undefined;
  /** Whether the document is still streaming, so that a footnote's definition may yet follow its reference. */
  expectsFootnotes?: boolean | undefined;
  definitions?: Definitions | undefined;
  /** The number of sources that a citation such as `[1]` can refer to. */
  sourceCount?: number | undefined;
};

/** A `[` or `![` that has not been closed yet. */
export type Bracket = {
  /** The position of the bracket among the scanner's tokens. */
  tokenIndex: number;
  /** The position in the text just after the bracket. */
  labelStart: number;
  isImage: boolean;
  /** False once a link has been found inside the bracket, because links cannot nest. */
  isActive: boolean;
};

/** The state of the inline parser: a position in the text of one block, and the tokens found before that position. */
export class InlineScanner {
  /** The text, without trailing white space. */
  readonly text: string;
  readonly options: InlineOptions;
  /** Whether the text is still streaming. */
  readonly unfinished: boolean;
  /** Whether the next character to arrive will touch the end of `text`, and so can change what that end means. */
  readonly canLastTokenGrow: boolean;
  readonly tokens: Token[] = [];
  readonly openBrackets: Bracket[] = [];
  position = 0;

  constructor(source: string, options: InlineOptions) {
    this.text = source.trimEnd();
    this.options = options;
    this.unfinished = options.unfinished === true;
    this.canLastTokenGrow = this.unfinished && this.text.length === source.length;
  }

  get previousCharacter(): string {
    return getCharacterBefore(this.text, this.position);
  }

  get isInsideBrackets(): boolean {
    return this.openBrackets.length > 0;
  }

  /** Adds a token that stands for the next `length` characters, and moves past them. */
  add(token: Token, length: number): void {
    this.tokens.push(token);
    this.position += length;
  }

  /** Adds `text`, which comes next in the source, as plain text. */
  addText(text: string): void {
    this.add(text, text.length);
  }

  /** Hides the rest of a streaming text, because its meaning depends on characters that have not arrived. */
  holdBackRest(): void {
    this.position = this.text.length;
  }
}

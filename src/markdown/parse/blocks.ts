// The syntax tree that the block parser produces. Text inside a block stays a string, which the component that shows
// it passes to `parseInline`. That way only the text that changes is parsed again while an answer streams.

/** The deepest nesting of containers, and of emphasis. Anything deeper shows as plain text. */
export const MAX_DEPTH = 20;

export type ListItem = {
  /** The state of a task's checkbox. Other items have none. */
  checked?: boolean | undefined;
  /** Footnote definitions are parsed as list items. This is the label of such an item: `a` for `[^a]: text`. */
  footnoteLabel?: string | undefined;
  blocks: Block[];
};

export type ListBlock = {
  type: "list";
  /** The first number of an ordered list. */
  start?: number | undefined;
  /** Whether blank lines separate the items, in which case their text is wrapped in paragraphs. */
  loose: boolean;
  items: ListItem[];
};

export type Alignment = "left" | "center" | "right" | undefined;

export type TableRow = {
  cells: string[];
  /** Whether the last cell is still streaming. */
  unfinished?: boolean;
};

export type TableBlock = { type: "table"; align: Alignment[]; header: TableRow; rows: TableRow[] };

export type QuoteBlock = {
  type: "quote";
  /** The kind of a GitHub alert, in lower case: `note` for `> [!NOTE]`. */
  alert?: string | undefined;
  blocks: Block[];
};

/** A block of Markdown. `unfinished` means that its text is still streaming. */
export type Block =
  | { type: "paragraph"; text: string; unfinished?: boolean }
  /** A paragraph that holds one display formula and nothing else. `text` includes the delimiters. */
  | { type: "formula"; text: string; unfinished?: boolean }
  | { type: "heading"; depth: number; text: string; unfinished?: boolean }
  | { type: "hr" }
  /** `chunks` are groups of lines, which give the code when they are concatenated. */
  | { type: "code"; language: string; chunks: string[] }
  | QuoteBlock
  | ListBlock
  | TableBlock;

export type Link = { href: string; title?: string | undefined };

export type Footnote = {
  number: number;
  /** False while the document only refers to the footnote. */
  isDefined: boolean;
};

/**
 * The links and footnotes that inline text can refer to. The object is immutable, so it can be compared by identity.
 */
export type Definitions = {
  /** Link reference definitions, by normalised label. */
  links: ReadonlyMap<string, Link>;
  /** Footnotes, by label. */
  footnotes: ReadonlyMap<string, Footnote>;
};

export type Item = {
  checked?: boolean | undefined;
  /** The label of a footnote. */
  note?: string | undefined;
  blocks: Block[];
};
export type Align = "left" | "center" | "right" | undefined;

/** A row of a table. With `open`, its last cell is still being written. */
export type Row = { cells: string[]; open?: boolean };

/** A block of Markdown. Inline text stays a string, and is parsed by the component that shows it. With `open`, more of it may come. */
export type Block =
  | { type: "paragraph" | "formula"; text: string; open?: boolean }
  | { type: "heading"; depth: number; text: string; open?: boolean }
  | { type: "hr" }
  | { type: "quote"; alert?: string | undefined; blocks: Block[] }
  | { type: "code"; language: string; chunks: string[] }
  | { type: "list"; start?: number | undefined; loose: boolean; items: Item[] }
  | { type: "table"; align: Align[]; header: Row; rows: Row[] };

export type Link = { href: string; title?: string | undefined };

/** What a text defines for its inline parts to use. It is replaced when it changes. */
export type Definitions = {
  links: ReadonlyMap<string, Link>;
  /** By label. Notes are numbered as they are first mentioned. */
  notes: ReadonlyMap<string, { number: number; isDefined: boolean }>;
};

export const MAX_DEPTH = 20;

import type { Align, Block, Definitions, Item, Link, Row } from "./blocks.ts";
import { takeDefinitions } from "./links.ts";
import { formulaAt, openFormulaAt, STARTS_DISPLAY } from "./math.ts";

/** A block that holds others. `nextNumber` would go on with the last numbered list in it. */
export type Container = { nextNumber?: number } & (
  | { type: "root" | "quote"; children: Block[]; alert?: string }
  | { type: "list"; children: Item[]; mark: string; start?: number | undefined; loose: boolean; markIndent: number }
  | ({ type: "item"; children: Block[]; indent: number } & Omit<Item, "blocks">)
);

/** A block that takes lines. */
export type Leaf =
  | {
      type: "paragraph";
      text: string;
      lastLine: string;
      beginsFormula: boolean;
      /** What its open display formula ends with. */
      closer: string;
    }
  | { type: "table"; align: Align[]; header: Row; rows: Row[] }
  | Code;

export type Code = {
  type: "code";
  language: string;
  chunks: string[];
  lines: string[];
  /** Indented code keeps blank lines only if more code follows. */
  blanks: string[];
  /** `margin` is the indent of its lines, from the quote or the document around it. `inner` counts the fences open inside it. */
  fence?: { mark: string; margin: number; itemIndent: number; inner: number };
};

// A browser lays out one long text node anew each time it grows.
const CHUNK_LINES = 16;

export function addCodeLine(code: Code, line: string): void {
  if (code.lines.length === CHUNK_LINES) code.chunks.push(`${code.lines.splice(0).join("\n")}\n`);
  code.lines.push(line);
}

/** A last line that is blank needs its end, or it would not show. */
const lastChunkOf = ({ lines }: Code) => lines.join("\n") + (lines.length > 1 && !lines.at(-1) ? "\n" : "");

const copyOf = <Open extends object>(open: Open): Open =>
  Object.fromEntries(
    Object.entries(open).map(([key, value]) => [
      key,
      Array.isArray(value) && key !== "align" ? value.slice() : key === "fence" ? { ...value } : value,
    ]),
  ) as Open;

/** The blocks that can still take a line: containers from the root down, and at most one leaf in the last. */
export class OpenBlocks {
  readonly math: boolean;
  containers: Container[] = [{ type: "root", children: [] }];
  leaf: Leaf | undefined;
  /** After a blank line: the containers from this depth on have seen it. */
  blankFrom: number = Infinity;
  /** The line that is being read is not whole yet. */
  isGrowing = false;
  #links = new Map<string, Link>();
  #notes = new Map<string, { number: number; isDefined: boolean }>();
  /** The maps as they were given out, which must then stay as they are. */
  #given: Definitions | undefined;

  constructor(math: boolean) {
    this.math = math;
  }

  get top(): Container {
    return this.containers.at(-1)!;
  }

  get definitions(): Definitions {
    return (this.#given ??= { links: this.#links, notes: this.#notes });
  }

  /** A copy to try an unfinished line on. It shares every closed block. */
  fork(): OpenBlocks {
    const copy = new OpenBlocks(this.math);
    copy.containers = this.containers.map(copyOf);
    copy.leaf = this.leaf && copyOf(this.leaf);
    copy.blankFrom = this.blankFrom;
    [copy.#given, copy.#links, copy.#notes] = [this.definitions, this.#links, this.#notes];
    return copy;
  }

  #changeDefinitions(): void {
    if (this.#given) [this.#given, this.#links, this.#notes] = [undefined, new Map(this.#links), new Map(this.#notes)];
  }

  /** Returns the rest of a paragraph. The first definition of a label wins. */
  define(text: string): string {
    return takeDefinitions(text, (key, link) => {
      if (this.#links.has(key)) return;
      this.#changeDefinitions();
      this.#links.set(key, link);
    });
  }

  mentionNote(label: string, isDefined: boolean): void {
    const known = this.#notes.get(label);
    if (known && known.isDefined >= isDefined) return;
    this.#changeDefinitions();
    this.#notes.set(label, {
      number: known?.number ?? (/^\d{1,4}$/.test(label) ? +label : this.#notes.size + 1),
      isDefined,
    });
  }

  add(block: Block): void {
    (this.top.children as Block[]).push(block);
  }

  /** With `open`, a paragraph is closed only to be shown. */
  closeLeaf(open?: boolean): void {
    const { leaf } = this;
    this.leaf = undefined;
    if (leaf?.type === "table") this.add(leaf);
    else if (leaf?.type === "code")
      this.add({ type: "code", language: leaf.language, chunks: [...leaf.chunks, lastChunkOf(leaf)] });
    else if (leaf) {
      const text = this.define(leaf.text).replace(/^[ \t]+/, "");
      const formula = this.math && STARTS_DISPLAY.test(text) && (formulaAt(text) ?? (open && openFormulaAt(text, "")));
      const isFormula = formula === "wait" || (formula && !text.slice(formula.length).trim());
      if (text) this.add({ type: isFormula ? "formula" : "paragraph", text, ...(open && { open }) });
    }
  }

  /** Closes the leaf, and all but this many containers. */
  closeTo(depth: number): void {
    this.closeLeaf();
    while (this.containers.length > depth) {
      const closed = this.containers.pop()!;
      if (closed.type === "item")
        (this.top.children as Item[]).push({ checked: closed.checked, note: closed.note, blocks: closed.children });
      else if (closed.type !== "list") this.add({ type: "quote", alert: closed.alert, blocks: closed.children });
      else this.add({ type: "list", start: closed.start, loose: closed.loose, items: closed.children });
    }
  }

  /** Makes the container at `depth` ready for a new block, or with `mark` for an item of a list with that mark. */
  makeRoom(depth: number, mark?: string): void {
    this.closeTo(depth);
    if (this.top.type === "list" && this.top.mark !== mark) this.closeTo(depth - 1);
    const list = this.containers.at(this.top.type === "item" ? -2 : -1);
    if (list?.type === "list" && this.top.children.length && this.containers.length > this.blankFrom) list.loose = true;
    this.blankFrom = Infinity;
  }
}

import type { Block, ListItem, TableBlock } from "./blocks.ts";
import { toCodeBlock, type OpenCode } from "./code.ts";
import { DefinitionStore } from "./definitions.ts";
import { toParagraphBlock, type OpenParagraph } from "./paragraph.ts";

type BlockParent = {
  children: Block[];
  /** The number that would continue the last ordered list among the children. */
  nextListNumber?: number;
};

type OpenRoot = BlockParent & { type: "root" };
type OpenQuote = BlockParent & { type: "quote"; alert: string | undefined };

export type OpenItem = BlockParent & {
  type: "item";
  /** The indent that a line needs to belong to the item. */
  indent: number;
  checked: boolean | undefined;
  footnoteLabel: string | undefined;
};

export type OpenList = {
  type: "list";
  children: ListItem[];
  /** The bullet, the `.` or `)` after a number, or `^` for footnotes. An item with another marker starts a new list. */
  marker: string;
  /** The indent of the latest item's marker. */
  markerIndent: number;
  start: number | undefined;
  loose: boolean;
};

/** An open block that holds other blocks. Its `children` are closed, and never change again. */
export type Container = OpenRoot | OpenQuote | OpenList | OpenItem;

/** An open block that holds lines of text. */
export type Leaf = OpenParagraph | OpenCode | TableBlock;

function cloneContainer<Open extends Container>(container: Open): Open {
  return { ...container, children: container.children.slice() };
}

function cloneLeaf(leaf: Leaf): Leaf {
  switch (leaf.type) {
    case "paragraph":
      return { ...leaf };
    case "table":
      return { ...leaf, rows: leaf.rows.slice() };
    case "code":
      return {
        ...leaf,
        chunks: leaf.chunks.slice(),
        lines: leaf.lines.slice(),
        pendingBlankLines: leaf.pendingBlankLines.slice(),
        fence: leaf.fence && { ...leaf.fence },
      };
  }
}

/**
 * The state of the block parser. As in the CommonMark spec, a block is open while later lines can still add to it.
 * The open blocks are a stack of containers, and at most one leaf inside the innermost container.
 *
 * A `depth` is a number of containers, counted from the root: depth 1 is the top level of the document.
 */
export class OpenBlocks {
  /** Whether formulas are parsed. */
  readonly math: boolean;
  /** The root comes first, and is never closed. */
  containers: Container[] = [{ type: "root", children: [] }];
  leaf: Leaf | undefined;
  definitions: DefinitionStore = new DefinitionStore();
  /** After a blank line, the containers deeper than this contain that line. It decides which list becomes loose. */
  blankLineDepth: number = Infinity;
  /** Whether the line being read is still streaming. */
  isLineUnfinished = false;

  constructor(math: boolean) {
    this.math = math;
  }

  /** The depth of the innermost container. */
  get depth(): number {
    return this.containers.length;
  }

  get innermost(): Container {
    return this.getContainer(this.depth);
  }

  getContainer(depth: number): Container {
    const container = this.containers[depth - 1];
    if (!container) throw new Error(`No Markdown container is open at depth ${depth}.`);
    return container;
  }

  /** Returns the depth of the innermost quote, or of the root if no quote is open. Only lists are open inside it. */
  getQuoteDepth(): number {
    return this.containers.findLastIndex(({ type }) => type === "quote" || type === "root") + 1;
  }

  /** Returns a copy that can read an unfinished line without affecting this state. Closed blocks are shared. */
  clone(): OpenBlocks {
    const clone = new OpenBlocks(this.math);
    clone.containers = this.containers.map(cloneContainer);
    clone.leaf = this.leaf && cloneLeaf(this.leaf);
    clone.definitions = this.definitions.clone();
    clone.blankLineDepth = this.blankLineDepth;
    return clone;
  }

  /** Adds a closed block to the innermost container. */
  addBlock(block: Block): void {
    this.#getInnermostBlocks().push(block);
  }

  /**
   * Closes the leaf, if there is one. `unfinished` marks a paragraph that is still streaming, and closed only to be
   * shown.
   */
  closeLeaf(unfinished = false): void {
    const { leaf } = this;
    if (!leaf) return;
    this.leaf = undefined;
    if (leaf.type === "table") {
      this.addBlock(leaf);
    } else if (leaf.type === "code") {
      this.addBlock(toCodeBlock(leaf));
    } else {
      const block = toParagraphBlock(this, leaf, unfinished);
      if (block) this.addBlock(block);
    }
  }

  /** Closes the leaf and every container deeper than `depth`. */
  closeToDepth(depth: number): void {
    this.closeLeaf();
    while (this.depth > depth) this.#closeInnermost();
  }

  /** Closes everything, and returns the top-level blocks of the document. */
  closeAll(): Block[] {
    this.closeToDepth(1);
    return this.#getInnermostBlocks();
  }

  /**
   * Closes whatever is in the way of a new block at `depth`. A list there stays open only if the new block is an item
   * with the same `listMarker`.
   */
  prepareForBlock(depth: number, listMarker?: string): void {
    this.closeToDepth(depth);
    const container = this.innermost;
    if (container.type === "list" && container.marker !== listMarker) this.#closeInnermost();

    // A blank line between two items, or between two blocks of one item, makes the list loose.
    const parent = this.innermost;
    if (parent.children.length > 0 && this.depth > this.blankLineDepth) {
      const list = parent.type === "item" ? this.getContainer(this.depth - 1) : parent;
      if (list.type === "list") list.loose = true;
    }
    this.blankLineDepth = Infinity;
  }

  #closeInnermost(): void {
    const closed = this.innermost;
    this.containers.pop();
    const parent = this.innermost;
    if (closed.type === "quote") {
      this.addBlock({ type: "quote", alert: closed.alert, blocks: closed.children });
    } else if (closed.type === "list") {
      this.addBlock({ type: "list", start: closed.start, loose: closed.loose, items: closed.children });
    } else if (closed.type === "item" && parent.type === "list") {
      parent.children.push({ checked: closed.checked, footnoteLabel: closed.footnoteLabel, blocks: closed.children });
    }
  }

  #getInnermostBlocks(): Block[] {
    const container = this.innermost;
    if (container.type === "list") throw new Error("A Markdown list can hold only items.");
    return container.children;
  }
}

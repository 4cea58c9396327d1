import type { Definitions, Footnote, Link } from "./blocks.ts";

const NUMERIC_LABEL = /^\d{1,4}$/;

/**
 * Collects the link definitions and footnotes of a document while it is parsed. The maps are copied on write, so a
 * snapshot never changes, and it keeps its identity until something is added. React relies on both.
 */
export class DefinitionStore {
  #links: Map<string, Link>;
  #footnotes: Map<string, Footnote>;
  /** Set while the maps are shared with a snapshot or a clone. */
  #snapshot: Definitions | undefined;

  constructor(links: Map<string, Link> = new Map(), footnotes: Map<string, Footnote> = new Map()) {
    this.#links = links;
    this.#footnotes = footnotes;
  }

  getSnapshot(): Definitions {
    this.#snapshot ??= { links: this.#links, footnotes: this.#footnotes };
    return this.#snapshot;
  }

  clone(): DefinitionStore {
    const clone = new DefinitionStore(this.#links, this.#footnotes);
    clone.#snapshot = this.getSnapshot();
    return clone;
  }

  /** The first definition of a label wins. */
  defineLink(label: string, link: Link): void {
    if (this.#links.has(label)) return;
    this.#copyIfShared();
    this.#links.set(label, link);
  }

  /** Records a `[^label]` in the text. */
  referToFootnote(label: string): void {
    if (!this.#footnotes.has(label)) this.#setFootnote(label, false);
  }

  /** Records a `[^label]:` at the start of a line. */
  defineFootnote(label: string): void {
    if (!this.#footnotes.get(label)?.isDefined) this.#setFootnote(label, true);
  }

  /** Footnotes are numbered in the order of their first mention, except that a numeric label is its own number. */
  #setFootnote(label: string, isDefined: boolean): void {
    const nextNumber = NUMERIC_LABEL.test(label) ? Number(label) : this.#footnotes.size + 1;
    const number = this.#footnotes.get(label)?.number ?? nextNumber;
    this.#copyIfShared();
    this.#footnotes.set(label, { number, isDefined });
  }

  #copyIfShared(): void {
    if (!this.#snapshot) return;
    this.#snapshot = undefined;
    this.#links = new Map(this.#links);
    this.#footnotes = new Map(this.#footnotes);
  }
}

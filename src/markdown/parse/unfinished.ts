import type { Token, Tokens } from "marked";
import type { Block } from "./blocks.ts";
import { repairInline } from "./repair-inline.ts";

// A last line with nothing but marks may yet be a rule, a bullet, a heading, a fence or a table's second line.
const ONLY_MARKS = /^(?:[\s>#*+_=`~|:-]|\d{1,9}[.)])*(?:\[[ x]?\]? ?)?$/i;
const DEFINITION = /^ {0,3}\[[^^\]][^\]]*\]:/;
// A table's first line, and what has come of its second.
const TABLE_START = /(?:^|\n)([ \t>]*\|.*(?:\n[ \t>|:-]*)?)$/;

function lastLeaf(tokens: Token[]): Token | undefined {
  const last = tokens.findLast(({ type }) => type !== "space");
  const inner = last?.type === "list" ? (last as Tokens.List).items.at(-1) : last?.type === "blockquote" && last;
  return inner ? lastLeaf(inner.tokens!) : last;
}

/** How many characters at the end of a growing text should not be shown yet, since they may turn out to be marks. */
export function heldBack(source: string, tokens: Token[]): number {
  const line = source.slice(source.lastIndexOf("\n") + 1);
  const leaf = lastLeaf(tokens);
  if (leaf?.type === "code") return /^[\s>]*(?:`+|~+)$/.test(line) ? line.length : 0;
  if (leaf?.type !== "table") {
    const header = TABLE_START.exec(source.slice(-2000))?.[1];
    if (header) return header.length;
  }
  const short = line.length < 200;
  const mayBeNumber = line.length < source.length && /^[\s>]*\d{1,3}$/.test(line);
  // Of a table's second line, enough has come to show the table.
  const isRule = leaf?.type === "table" && !leaf.rows.length && line.includes("-");
  return (short && ONLY_MARKS.test(line) && !isRule) || mayBeNumber || DEFINITION.test(line) ? line.length : 0;
}

const withLast = <Item>(items: Item[], change: (item: Item) => Item): Item[] =>
  items.length ? [...items.slice(0, -1), change(items.at(-1)!)] : items;

/** Shows the text that is still being written as it will most likely end. */
export function repairLast(blocks: Block[], math: boolean, lineEnded: boolean): Block[] {
  const last = blocks.at(-1);
  // A display formula shows when it is whole.
  if (math && last?.type === "plain" && /^(\$\$|\\\[)/.test(last.text)) return blocks.slice(0, -1);
  return withLast(blocks, (block): Block => {
    switch (block.type) {
      case "heading":
        return lineEnded ? block : { ...block, text: repairInline(block.text, math) };
      case "paragraph":
        return { ...block, text: repairInline(block.text, math) };
      case "quote":
        return { ...block, blocks: repairLast(block.blocks, math, lineEnded) };
      case "list":
        return {
          ...block,
          items: withLast(block.items, (item) => ({ ...item, blocks: repairLast(item.blocks, math, lineEnded) })),
        };
      case "table": {
        const repairRow = (row: string[]) => {
          const at = row.findLastIndex(Boolean);
          return row.map((cell, index) => (index === at ? repairInline(cell, math) : cell));
        };
        return lineEnded ? block : { ...block, rows: withLast(block.rows, repairRow) };
      }
      default:
        return block;
    }
  });
}

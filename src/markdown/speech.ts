import { plainText } from "./inline.tsx";
import type { Block } from "./parse/blocks.ts";
import { createParser } from "./parse/document.ts";
import { parseInline } from "./parse/inline.ts";

/** Markdown as the words that it shows, a line for each block. */
export function toSpeech(markdown: string, isCut: boolean): string {
  const { blocks, definitions } = createParser(true)(markdown, isCut);
  const words = (text: string, open?: boolean) => plainText(parseInline(text, { math: true, definitions, open }));
  function linesOf(block: Block): string[] {
    if ("text" in block) return [words(block.text, block.open)];
    if (block.type === "quote") return block.blocks.flatMap(linesOf);
    if (block.type === "list") return block.items.flatMap((item) => item.blocks.flatMap(linesOf));
    if (block.type === "table")
      return [block.header, ...block.rows].map(({ cells }) => cells.map((cell) => words(cell)).join(", "));
    return block.type === "code" ? block.chunks : [];
  }
  return blocks.flatMap(linesOf).join("\n");
}

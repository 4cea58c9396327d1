import type { Block } from "./parse/blocks.ts";
import { createParser } from "./parse/document.ts";
import { toPlainText } from "./parse/inline-nodes.ts";
import { parseInline } from "./parse/inline.ts";

/**
 * Converts Markdown to plain text for a screen reader to announce, with a line for each block or table row.
 *
 * @param isTruncated Whether the text was cut short, in which case half-written syntax at its end is left out.
 */
export function toSpeech(markdown: string, isTruncated: boolean): string {
  const parse = createParser(true);
  const { blocks, definitions } = parse(markdown, isTruncated);

  function getText(source: string, unfinished?: boolean): string {
    return toPlainText(parseInline(source, { math: true, definitions, unfinished }));
  }

  function getLines(block: Block): string[] {
    switch (block.type) {
      case "paragraph":
      case "heading":
      case "formula":
        return [getText(block.text, block.unfinished)];
      case "quote":
        return block.blocks.flatMap(getLines);
      case "list":
        return block.items.flatMap((item) => item.blocks.flatMap(getLines));
      case "table":
        return [block.header, ...block.rows].map(({ cells }) => cells.map((cell) => getText(cell)).join(", "));
      case "code":
        return block.chunks;
      case "hr":
        return [];
    }
  }

  return blocks.flatMap(getLines).join("\n");
}

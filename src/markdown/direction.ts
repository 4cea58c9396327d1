import type { Block } from "./parse/blocks.ts";

const MAX_SEARCHED_LENGTH = 500;
const CODE_SPANS = /`[^`]*`/g;
/** Hebrew, Arabic and the other right-to-left scripts, with their presentation forms. */
const RIGHT_TO_LEFT_LETTER = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]/;

function getTextDirection(text: string): "ltr" | "rtl" | undefined {
  const prose = text.slice(0, MAX_SEARCHED_LENGTH).replace(CODE_SPANS, "");
  const firstLetter = /\p{L}/u.exec(prose)?.[0];
  if (!firstLetter) return undefined;
  return RIGHT_TO_LEFT_LETTER.test(firstLetter) ? "rtl" : "ltr";
}

/**
 * Returns the writing direction of a block's first letter outside code. Lists, quotes and tables need this because
 * `dir="auto"` ignores children that have a `dir` of their own.
 */
export function getDirection(block: Block | undefined): "ltr" | "rtl" | undefined {
  switch (block?.type) {
    case "quote":
      return getDirection(block.blocks[0]);
    case "list":
      return getDirection(block.items[0]?.blocks[0]);
    case "table":
      return getTextDirection(block.header.cells.join(""));
    case "paragraph":
    case "heading":
    case "formula":
      return getTextDirection(block.text);
    default:
      return undefined;
  }
}

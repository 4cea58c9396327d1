import type { Block } from "./parse/blocks.ts";

/** The direction of a block's first letter. A container needs it, since `dir="auto"` skips children that have a `dir`. */
export function directionOf(block: Block | undefined): "ltr" | "rtl" | undefined {
  if (block?.type === "quote") return directionOf(block.blocks[0]);
  if (block?.type === "list") return directionOf(block.items[0]?.blocks[0]);
  const text = block?.type === "table" ? block.header.cells.join("") : block && "text" in block ? block.text : "";
  const letter = /\p{L}/u.exec(text.slice(0, 500).replace(/`[^`]*`/g, ""))?.[0];
  return letter ? (/[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]/.test(letter) ? "rtl" : "ltr") : undefined;
}

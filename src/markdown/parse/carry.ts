import type { Token, Tokens } from "marked";
import { CHUNK_LINES, toBlocks, type Block, type Links } from "./blocks.ts";
import { lexBlocks } from "./lexer.ts";

/** The finished start of a long fence, table or list. The rest is lexed behind `head`, which opens the block again. */
export type Carry = { block: Block; head: string };

// The last two rows or items stay open: an unfinished line can still change what the one before it belongs to.
const KEPT = 2;
const LEAST_CARRIED = 4;

function afterLines(source: string, count: number): number {
  let at = 0;
  while (count-- > 0) at = source.indexOf("\n", at) + 1;
  return at;
}

export function joinBlocks(start: Block | undefined, rest: Block): Block {
  if (start?.type === "code" && rest.type === "code") return { ...rest, chunks: start.chunks.concat(rest.chunks) };
  if (start?.type === "table" && rest.type === "table") return { ...start, rows: start.rows.concat(rest.rows) };
  if (start?.type === "list" && rest.type === "list") {
    return { ...start, loose: start.loose || rest.loose, items: start.items.concat(rest.items) };
  }
  return rest;
}

/** Splits off what is finished of an open block, whose token begins `source`. `length` is how much source that was. */
export function splitOff(
  token: Token,
  source: string,
  links: Links,
  math: boolean,
): (Carry & { length: number }) | undefined {
  if (token.type === "list") {
    const { items } = token as Tokens.List;
    const count = items.length - KEPT;
    if (count < LEAST_CARRIED) return undefined;
    const length = items.slice(0, count).reduce((total, { raw }) => total + raw.length, 0);
    // Lexed again with one more item, to see whether a blank line among these makes the list loose.
    const [list] = lexBlocks(source.slice(0, length + items[count]!.raw.length), math).tokens as [Tokens.List];
    const [block] = toBlocks([{ ...list, items: list.items.slice(0, count) }], links);
    return { block: block!, head: "", length };
  }
  const split = (block: Block, headLines: number, lines: number) => ({
    block,
    head: source.slice(0, afterLines(source, headLines)),
    length: afterLines(source, headLines + lines),
  });
  const [block] =
    token.type === "table" || (token.type === "code" && !token.codeBlockStyle) ? toBlocks([token], links) : [];
  if (block?.type === "table" && block.rows.length >= KEPT + LEAST_CARRIED) {
    const rows = block.rows.slice(0, -KEPT);
    return split({ ...block, rows }, 2, rows.length);
  }
  if (block?.type === "code" && block.chunks.length > 1 && block.chunks.at(-1)!.split("\n").length > KEPT) {
    const chunks = block.chunks.slice(0, -1);
    return split({ ...block, chunks }, 1, chunks.length * CHUNK_LINES);
  }
  return undefined;
}

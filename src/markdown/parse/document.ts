import type { Token } from "marked";
import { toBlocks, type Block, type Links } from "./blocks.ts";
import { joinBlocks, splitOff, type Carry } from "./carry.ts";
import { lexBlocks } from "./lexer.ts";
import { heldBack, repairLast } from "./unfinished.ts";

/** A parsed text. It is never changed, so a render that React throws away does no harm. */
export type Document = {
  text: string;
  streaming: boolean;
  math: boolean;
  /** All blocks. Those that no more text can change keep their identity. */
  blocks: Block[];
  links: Links;
  closed: Block[];
  closedLinks: Links;
  carry?: Carry;
  /** The source after what is closed or carried, with `\n` for line ends. */
  tail: string;
};

// No prototype: a label can be "constructor".
const noLinks = () => Object.create(null) as Links;

/** Whether nothing that follows can change the blocks before token `index`. */
function isBoundary(tokens: Token[], index: number, source: string, start: number): boolean {
  const before = tokens[index - 1]!;
  if (tokens[index]!.type === "space" || !source.includes("\n", start)) return false;
  return (
    /\n[ \t]*\n$/.test(source.slice(Math.max(0, start - 80), start)) ||
    (before.type === "code" && !before.codeBlockStyle) ||
    (before.type === "heading" && /^ {0,3}#{1,6}\s/.test(before.raw))
  );
}

function convert(tokens: Token[], links: Links, carry: Carry | undefined): Block[] {
  const blocks = toBlocks(tokens, links);
  if (carry) blocks[0] = blocks[0] ? joinBlocks(carry.block, blocks[0]) : carry.block;
  return blocks;
}

/** Parses `text`. Where it extends the text of `previous`, only the open tail is lexed again. */
export function parseDocument(text: string, streaming: boolean, math: boolean, previous?: Document): Document {
  // A comparison of a slice is a memcmp, and startsWith is not.
  const old = previous?.math === math && text.slice(0, previous.text.length) === previous.text ? previous : undefined;
  if (old?.text.length === text.length && old.streaming === streaming) return old;
  let added = text.slice(old?.text.length);
  if (added[0] === "\n" && old?.text.endsWith("\r")) added = added.slice(1);
  let tail = (old?.tail ?? "") + (old?.text ? added : added.replace(/^\ufeff/, "")).replace(/\r\n?/g, "\n");
  let { closed = [], closedLinks = noLinks(), carry } = old ?? {};

  const whole = (carry?.head ?? "") + tail;
  let source = whole;
  let { tokens, starts } = lexBlocks(source, math);
  const held = streaming ? heldBack(source, tokens) : 0;
  if (held) ({ tokens, starts } = lexBlocks((source = source.slice(0, -held)), math));

  let cut = tokens.length - 1;
  while (cut > 0 && !isBoundary(tokens, cut, source, starts[cut]!)) cut--;
  const found = noLinks();
  if (cut > 0) {
    closed = closed.concat(convert(tokens.slice(0, cut), found, carry));
    tail = whole.slice(starts[cut]);
    carry = undefined;
  } else cut = 0;

  const openLinks = noLinks();
  const open = convert(tokens.slice(cut), openLinks, carry);
  const start = starts[cut]!;
  const finished = tokens[cut] && splitOff(tokens[cut]!, source.slice(start), found, math);
  if (finished) {
    carry = { head: finished.head, block: joinBlocks(carry?.block, finished.block) };
    tail = whole.slice(start + finished.length);
  }

  // The first definition of a label wins.
  if (Object.keys(found).length) closedLinks = Object.assign(found, closedLinks);
  let links = Object.keys(openLinks).length ? Object.assign(openLinks, closedLinks) : closedLinks;
  if (old && links !== old.links && JSON.stringify(links) === JSON.stringify(old.links)) links = old.links;

  const unfinished = streaming && !/\n[ \t]*\n$/.test(source.slice(-80));
  const blocks = closed.concat(unfinished ? repairLast(open, math, source.endsWith("\n")) : open);
  return { text, streaming, math, blocks, links, closed, closedLinks, carry, tail };
}

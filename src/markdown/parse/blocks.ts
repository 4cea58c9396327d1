import type { Token, Tokens } from "marked";

export type Item = { checked?: boolean; blocks: Block[] };
export type Align = "left" | "center" | "right" | null;

/** A block of Markdown. Inline text stays a string, and is lexed by the component that shows it. */
export type Block =
  | { type: "paragraph" | "plain" | "math"; text: string }
  | { type: "heading"; depth: number; text: string }
  | { type: "hr" }
  | { type: "quote"; blocks: Block[] }
  | { type: "code"; language: string; chunks: string[] }
  | { type: "list"; start?: number; loose: boolean; items: Item[] }
  | { type: "table"; align: Align[]; header: string[]; rows: string[][] };

export type Links = Record<string, { href: string; title?: string | null }>;

export const CHUNK_LINES = 40;

/** Cuts code into runs of lines, because a browser lays out one long text node anew each time it grows. */
function toChunks(code: string): string[] {
  const lines = code.replace(/\n$/, "").split("\n");
  const chunks: string[] = [];
  for (let at = 0; at < lines.length; at += CHUNK_LINES) {
    chunks.push(lines.slice(at, at + CHUNK_LINES).join("\n") + (at + CHUNK_LINES < lines.length ? "\n" : ""));
  }
  return chunks;
}

function toItem({ task, checked, tokens }: Tokens.ListItem, links: Links): Item {
  const blocks = toBlocks(tokens, links);
  const [first] = blocks;
  // In a loose list, marked leaves the box in the text.
  if (task && tokens[0]?.type !== "checkbox" && first?.type === "paragraph") first.text = first.text.slice(4);
  return { checked: task ? checked : undefined, blocks };
}

const textsOf = (cells: Tokens.TableCell[]) => cells.map(({ text }) => text);

/** Converts marked's block tokens, and adds the link definitions among them to `links`. */
export function toBlocks(tokens: Token[], links: Links): Block[] {
  return (tokens as Tokens.Generic[]).flatMap((token): Block | [] => {
    const { type, text } = token;
    switch (type) {
      case "paragraph":
      case "text":
        return { type: "paragraph", text };
      case "plain":
      case "math":
        return { type, text };
      case "heading":
        return { type, depth: token.depth, text };
      case "hr":
        return { type };
      case "blockquote":
        return { type: "quote", blocks: toBlocks(token.tokens!, links) };
      case "code":
        return { type, language: /\S*/.exec(token.lang ?? "")![0], chunks: toChunks(text) };
      case "list": {
        const { ordered, start, loose, items } = token as Tokens.List;
        return { type, start: ordered ? +start : undefined, loose, items: items.map((item) => toItem(item, links)) };
      }
      case "table": {
        const { align, header, rows } = token as Tokens.Table;
        return { type, align, header: textsOf(header), rows: rows.map(textsOf) };
      }
      case "def":
        links[token.tag] ??= { href: token.href, title: token.title };
    }
    return [];
  });
}

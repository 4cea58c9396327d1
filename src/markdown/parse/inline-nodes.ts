// The syntax tree that the inline parser produces for the text of one block.
import type { Formula } from "./math.ts";

/** The HTML elements that a pair of delimiters can wrap text in. */
export type WrapperTag = "em" | "strong" | "del" | "sub" | "sup" | "kbd";

export type InlineElement =
  | { type: "br" }
  | { type: "code"; text: string }
  | ({ type: "formula" } & Formula)
  /** A reference to a footnote. */
  | { type: "footnote"; label: string; number: number }
  /** `text` is the citation as it is written, such as `[1]`, and `index` is its position in the list of sources. */
  | { type: "citation"; text: string; index: number }
  /** `depth` counts the levels of wrappers in this node, including itself. */
  | { type: WrapperTag; children: InlineNode[]; depth: number }
  /** A link has no `href` while its destination is still streaming. */
  | { type: "link"; href?: string | undefined; title?: string | undefined; children: InlineNode[] }
  | { type: "image"; href: string; title?: string | undefined; children: InlineNode[] };

export type InlineNode = string | InlineElement;

function getNodeText(node: InlineNode): string {
  if (typeof node === "string") return node;
  switch (node.type) {
    case "br":
    case "footnote":
      return " ";
    case "code":
    case "citation":
      return node.text;
    case "formula":
      return node.source;
    default:
      return toPlainText(node.children);
  }
}

/** Returns the text of inline nodes without any formatting. */
export function toPlainText(nodes: InlineNode[]): string {
  return nodes.map(getNodeText).join("");
}

import { memo, useContext, useMemo, useState, type MouseEvent, type NamedExoticComponent, type ReactNode } from "react";
import { GuardedImage } from "./image.tsx";
import {
  elementFor,
  MarkdownContext,
  NoReferences,
  ReferenceContext,
  type MarkdownOptions,
  type References,
} from "./options.ts";
import type { Inline as Node } from "./parse/emphasis.ts";
import { parseInline } from "./parse/inline.ts";
import { createCutter, PIECE } from "./paragraph-chunks.ts";
import { getHost, getLinkProps } from "./urls.ts";

type TextProps = { text: string; open?: boolean | undefined };

export function plainText(nodes: Node[]): string {
  const textOf = (node: Exclude<Node, string>) =>
    "children" in node ? plainText(node.children) : "text" in node ? node.text : "source" in node ? node.source : " ";
  return nodes.map((node) => (typeof node === "string" ? node : textOf(node))).join("");
}

export const noteId = (prefix: string, label: string): string =>
  `${prefix}note-${label.replace(/\W/g, (char) => `-${char.charCodeAt(0)}`)}`;

// Not by the address, which an app's router may own, and which does not reach into a shadow root.
function goToNote(event: MouseEvent<HTMLAnchorElement>) {
  event.preventDefault();
  (event.currentTarget.getRootNode() as Document)
    .getElementById(event.currentTarget.getAttribute("href")!.slice(1))
    ?.focus();
}

function renderNode(
  node: Exclude<Node, string>,
  key: number,
  options: MarkdownOptions,
  references: References,
): ReactNode {
  const { components, math } = options;
  const Link = elementFor("a", components);
  const children = "children" in node && node.type !== "image" && renderNodes(node.children, options, references);
  switch (node.type) {
    case "br":
      return <br key={key} />;
    case "code": {
      const Code = elementFor("code", components);
      return (
        <Code key={key} dir="ltr">
          {node.text}
        </Code>
      );
    }
    case "link": {
      const props = node.href !== undefined && getLinkProps(node.href);
      return props ? (
        <Link key={key} {...props} title={node.title}>
          {children}
        </Link>
      ) : (
        <span key={key}>{children}</span>
      );
    }
    case "image":
      return (
        <GuardedImage key={key} src={node.href!} alt={plainText(node.children)} title={node.title} options={options} />
      );
    case "formula":
      return (
        math && (
          <math.Formula
            key={key}
            source={node.source}
            display={node.display}
            {...(node.open && { unfinished: true })}
          />
        )
      );
    case "note":
      return (
        <sup key={key}>
          <a href={`#${noteId(references.idPrefix, node.label)}`} role="doc-noteref" onClick={goToNote}>
            {node.number}
          </a>
        </sup>
      );
    case "citation": {
      const { url, title = getHost(url) } = references.sources![node.index]!;
      const props = getLinkProps(url);
      return props ? (
        <Link key={key} {...props} data-part="citation" title={title} aria-label={`${node.text} ${title}`}>
          {node.text}
        </Link>
      ) : (
        node.text
      );
    }
    default: {
      const Element = elementFor(node.type, components);
      return <Element key={key}>{children}</Element>;
    }
  }
}

function renderNodes(nodes: Node[], options: MarkdownOptions, references: References): ReactNode[] {
  const rendered: ReactNode[] = [];
  for (const node of nodes) {
    // One text node for each run of text.
    if (typeof node !== "string") rendered.push(renderNode(node, rendered.length, options, references));
    else rendered.push(typeof rendered.at(-1) === "string" ? `${rendered.pop() as string}${node}` : node);
  }
  return rendered;
}

const Piece = memo(function Piece({ text, open }: TextProps) {
  const options = useContext(MarkdownContext);
  // Only text with a bracket hears of definitions and sources.
  const references = useContext(text.includes("]") ? ReferenceContext : NoReferences);
  const math = !!options.math;
  const nodes = useMemo(
    () => parseInline(text, { ...references, sources: references.sources?.length, math, open }),
    [text, open, math, references],
  );
  return renderNodes(nodes, options, references);
});

/** The text of one block. Only a piece that changes is parsed again. */
export const Inline: NamedExoticComponent<TextProps> = memo(function Inline({ text, open }) {
  const [cut] = useState(createCutter);
  const pieces = text.length > PIECE ? cut(text) : [text];
  return pieces.map((piece, index) => {
    const isLast = index === pieces.length - 1;
    const content = <Piece key={index} text={piece} open={open && isLast} />;
    // White space at a cut is kept for whoever reads the text out of the page.
    return index ? (
      <span key={index} data-piece="">
        {/\s$/.test(pieces[index - 1]!) && " "}
        {content}
      </span>
    ) : (
      content
    );
  });
});

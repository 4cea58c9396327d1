// Parses and renders the text inside a Markdown block: emphasis, code spans, links, images, formulas and citations.
import { memo, useContext, useMemo, useState, type MouseEvent, type NamedExoticComponent, type ReactNode } from "react";
import { GuardedImage } from "./image.tsx";
import {
  EmptyReferenceContext,
  getElementType,
  MarkdownContext,
  ReferenceContext,
  type MarkdownOptions,
  type References,
} from "./options.ts";
import { createParagraphSplitter, MIN_CHUNK_LENGTH } from "./paragraph-chunks.ts";
import { toPlainText, type InlineElement, type InlineNode } from "./parse/inline-nodes.ts";
import { parseInline } from "./parse/inline.ts";
import { getHost, getLinkProps } from "./urls.ts";

type InlineTextProps = {
  text: string;
  /** Whether the text is still streaming. */
  unfinished?: boolean | undefined;
};

/** Returns the DOM id of a footnote. Characters that are unsafe in a URL's fragment are replaced by their codes. */
export function getFootnoteId(idPrefix: string, label: string): string {
  const safeLabel = label.replace(/\W/g, (character) => `-${character.charCodeAt(0)}`);
  return `${idPrefix}note-${safeLabel}`;
}

/**
 * Focuses a footnote without following the link: an app's router may own the URL, and a fragment cannot reach into a
 * shadow root.
 */
function handleFootnoteClick(event: MouseEvent<HTMLAnchorElement>): void {
  event.preventDefault();
  const link = event.currentTarget;
  const id = link.getAttribute("href")?.slice(1);
  const root = link.getRootNode() as Document | ShadowRoot;
  if (id) root.getElementById(id)?.focus();
}

function renderElement(node: InlineElement, key: number, options: MarkdownOptions, references: References): ReactNode {
  const { components, math } = options;
  switch (node.type) {
    case "br":
      return <br key={key} />;
    case "code": {
      const Code = getElementType("code", components);
      return (
        <Code key={key} dir="ltr">
          {node.text}
        </Code>
      );
    }
    case "link": {
      const children = renderNodes(node.children, options, references);
      const linkProps = node.href === undefined ? undefined : getLinkProps(node.href);
      // The destination is still streaming, or its scheme is not allowed.
      if (!linkProps) return <span key={key}>{children}</span>;
      const Link = getElementType("a", components);
      return (
        <Link key={key} {...linkProps} title={node.title}>
          {children}
        </Link>
      );
    }
    case "image": {
      const alt = toPlainText(node.children);
      return <GuardedImage key={key} src={node.href} alt={alt} title={node.title} options={options} />;
    }
    case "formula": {
      if (!math) return null;
      const streamingProps = node.unfinished && { unfinished: true };
      return <math.Formula key={key} source={node.source} display={node.display} {...streamingProps} />;
    }
    case "footnote": {
      const href = `#${getFootnoteId(references.idPrefix, node.label)}`;
      return (
        <sup key={key}>
          <a href={href} role="doc-noteref" onClick={handleFootnoteClick}>
            {node.number}
          </a>
        </sup>
      );
    }
    case "citation": {
      const source = references.sources?.[node.index];
      const linkProps = source && getLinkProps(source.url);
      if (!linkProps) return node.text;
      const { title = getHost(source.url) } = source;
      const Link = getElementType("a", components);
      return (
        <Link key={key} {...linkProps} data-part="citation" title={title} aria-label={`${node.text} ${title}`}>
          {node.text}
        </Link>
      );
    }
    default: {
      const Element = getElementType(node.type, components);
      return <Element key={key}>{renderNodes(node.children, options, references)}</Element>;
    }
  }
}

function renderNodes(nodes: InlineNode[], options: MarkdownOptions, references: References): ReactNode[] {
  const rendered: ReactNode[] = [];
  for (const node of nodes) {
    const previous = rendered.at(-1);
    if (typeof node !== "string") {
      rendered.push(renderElement(node, rendered.length, options, references));
    } else if (typeof previous === "string") {
      // Adjacent strings are joined, so that they make one DOM text node.
      rendered[rendered.length - 1] = previous + node;
    } else {
      rendered.push(node);
    }
  }
  return rendered;
}

const TextChunk = memo(function TextChunk({ text, unfinished }: InlineTextProps) {
  const options = useContext(MarkdownContext);
  // Text without a bracket cannot refer to a definition or a source, so it need not render again when those change.
  const references = useContext(text.includes("]") ? ReferenceContext : EmptyReferenceContext);
  const math = Boolean(options.math);
  const nodes = useMemo(() => {
    const { definitions, expectsFootnotes, sources } = references;
    return parseInline(text, { math, unfinished, definitions, expectsFootnotes, sourceCount: sources?.length });
  }, [text, unfinished, math, references]);
  return renderNodes(nodes, options, references);
});

/** The text of one block. A very long text is split into chunks, and only a chunk that changes is parsed again. */
export const InlineText: NamedExoticComponent<InlineTextProps> = memo(function InlineText({ text, unfinished }) {
  const [splitParagraph] = useState(createParagraphSplitter);
  const chunks = text.length > MIN_CHUNK_LENGTH ? splitParagraph(text) : [text];
  return chunks.map((chunk, index) => {
    const isLast = index === chunks.length - 1;
    const content = <TextChunk key={index} text={chunk} unfinished={unfinished && isLast} />;
    const previousChunk = chunks[index - 1];
    if (previousChunk === undefined) return content;
    // The parser trims the end of each chunk. The space is put back for anything that reads the text from the DOM.
    const needsSpace = /\s$/.test(previousChunk);
    return (
      <span key={index} data-piece="">
        {needsSpace && " "}
        {content}
      </span>
    );
  });
});

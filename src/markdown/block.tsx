import { memo, useCallback, useContext, type ReactNode } from "react";
import { CodeBlock } from "./code-block.tsx";
import { renderInGroups } from "./groups.tsx";
import { Inline } from "./inline.tsx";
import { elementFor, MarkdownContext, type Tag } from "./options.ts";
import type { Align, Block, Item } from "./parse/blocks.ts";
import { decodeEntities } from "./parse/entities.ts";
import { cutInPieces } from "./parse/pieces.ts";

type Of<Type> = { block: Extract<Block, { type: Type }> };

// `dir="auto"` skips children that have a `dir`, so a container is told the direction of its first letter.
function directionOf(block: Block | undefined): "ltr" | "rtl" | undefined {
  if (block?.type === "quote") return directionOf(block.blocks[0]);
  if (block?.type === "list") return directionOf(block.items[0]?.blocks[0]);
  const text = block?.type === "table" ? block.header.join("") : block && "text" in block ? block.text : "";
  const letter = /\p{L}/u.exec(text)?.[0];
  return letter ? (/[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]/.test(letter) ? "rtl" : "ltr") : undefined;
}

function renderText(text: string, plain?: boolean): ReactNode {
  return cutInPieces(text).map((piece, index) => {
    const content = plain ? piece : <Inline key={index} text={piece} />;
    return index ? (
      <span key={index} data-piece="">
        {content}
      </span>
    ) : (
      content
    );
  });
}

const ListItem = memo(function ListItem({ item: { checked, blocks }, loose }: { item: Item; loose: boolean }) {
  const Element = elementFor("li", useContext(MarkdownContext).components);
  const [first] = blocks;
  const label = first?.type === "paragraph" ? first.text.slice(0, 200) : undefined;
  return (
    <Element dir={directionOf(first)} data-task={checked}>
      {checked !== undefined && <input type="checkbox" checked={checked} disabled aria-label={label} />}
      {blocks.map((block, index) => (
        <BlockView key={index} block={block} tight={!loose} />
      ))}
    </Element>
  );
});

function List({ block }: Of<"list">): ReactNode {
  const { start, loose, items } = block;
  const Element = elementFor(start === undefined ? "ul" : "ol", useContext(MarkdownContext).components);
  const render = useCallback(
    (item: Item, index: number) => <ListItem key={index} item={item} loose={loose} />,
    [loose],
  );
  return (
    <Element dir={directionOf(block)} start={start === 1 ? undefined : start}>
      {renderInGroups(items, render)}
    </Element>
  );
}

const Row = memo(function Row({ cells, align, tag }: { cells: string[]; align: string; tag: "th" | "td" }) {
  const { components } = useContext(MarkdownContext);
  const Element = elementFor("tr", components);
  const Cell = elementFor(tag, components);
  const aligns = align.split(",") as Align[];
  return (
    <Element>
      {cells.map((text, index) => (
        <Cell key={index} align={aligns[index] || undefined}>
          <Inline text={text} />
        </Cell>
      ))}
    </Element>
  );
});

function Table({ block }: Of<"table">): ReactNode {
  const { components } = useContext(MarkdownContext);
  const Element = elementFor("table", components);
  const Head = elementFor("thead", components);
  const Body = elementFor("tbody", components);
  const align = block.align.join();
  const render = useCallback(
    (cells: string[], index: number) => <Row key={index} cells={cells} align={align} tag="td" />,
    [align],
  );
  return (
    <div data-part="table" dir={directionOf(block)} tabIndex={0}>
      <Element>
        <Head>
          <Row cells={block.header} align={align} tag="th" />
        </Head>
        {block.rows.length > 0 && <Body>{renderInGroups(block.rows, render)}</Body>}
      </Element>
    </div>
  );
}

const BlockView = memo(function BlockView({ block, tight }: { block: Block; tight?: boolean }): ReactNode {
  const { components, math } = useContext(MarkdownContext);
  switch (block.type) {
    case "paragraph":
    case "plain":
    case "heading": {
      const content = renderText(block.text, block.type === "plain");
      const Element = elementFor(block.type === "heading" ? (`h${block.depth}` as Tag) : "p", components);
      return tight && block.type === "paragraph" ? content : <Element dir="auto">{content}</Element>;
    }
    case "hr": {
      const Rule = elementFor("hr", components);
      return <Rule />;
    }
    case "quote": {
      const Quote = elementFor("blockquote", components);
      return <Quote dir={directionOf(block)}>{renderInGroups(block.blocks, renderBlock)}</Quote>;
    }
    case "math":
      return <p data-part="formula">{math && <math.Formula source={block.text} display />}</p>;
    case "code":
      return <CodeBlock chunks={block.chunks} language={decodeEntities(block.language)} />;
    case "list":
      return <List block={block} />;
    case "table":
      return <Table block={block} />;
  }
});

export function renderBlock(block: Block, index: number): ReactNode {
  return <BlockView key={index} block={block} />;
}

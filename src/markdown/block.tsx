import { memo, useCallback, useContext, type ReactNode } from "react";
import { CodeBlock } from "./code-block.tsx";
import { directionOf } from "./direction.ts";
import { renderInGroups } from "./groups.tsx";
import { Inline } from "./inline.tsx";
import { elementFor, MarkdownContext, type Tag } from "./options.ts";
import type { Block, Item } from "./parse/blocks.ts";
import { decodeEntities } from "./parse/entities.ts";
import { cutInPieces } from "./parse/pieces.ts";
import { Table } from "./table.tsx";

// From here on a list's items are in groups that the browser can skip. Shorter lists are plain HTML.
const LONG_LIST = 64;
const ItemGroup = (props: object) => <div role="none" {...props} />;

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

const ListItem = memo(function ListItem({
  item: { checked, blocks },
  loose,
  value,
}: {
  item: Item;
  loose: boolean;
  value?: number;
}) {
  const Element = elementFor("li", useContext(MarkdownContext).components);
  const [first] = blocks;
  const label = first?.type === "paragraph" ? first.text.slice(0, 200) : undefined;
  return (
    <Element dir={directionOf(first)} data-task={checked} value={value}>
      {checked !== undefined && <input type="checkbox" checked={checked} disabled aria-label={label} />}
      {blocks.map((block, index) => (
        <BlockView key={index} block={block} tight={!loose} />
      ))}
    </Element>
  );
});

function List({ block }: { block: Extract<Block, { type: "list" }> }): ReactNode {
  const { start, loose, items } = block;
  const Element = elementFor(start === undefined ? "ul" : "ol", useContext(MarkdownContext).components);
  const render = useCallback(
    // A skipped group has a count of its own, so its items are numbered here.
    (item: Item, index: number) => (
      <ListItem
        key={index}
        item={item}
        loose={loose}
        value={start !== undefined && index >= LONG_LIST ? start + index : undefined}
      />
    ),
    [loose, start],
  );
  return (
    <Element
      dir={directionOf(block)}
      start={start === 1 ? undefined : start}
      data-wide={start === undefined || start + items.length <= 10 ? undefined : ""}
    >
      {renderInGroups(items, render, ItemGroup, LONG_LIST)}
    </Element>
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

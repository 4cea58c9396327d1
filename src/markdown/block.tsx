import { memo, useCallback, useContext, type ReactNode } from "react";
import { CodeBlock } from "./code-block.tsx";
import { directionOf } from "./direction.ts";
import { renderInGroups } from "./groups.tsx";
import { Inline, noteId } from "./inline.tsx";
import { elementFor, MARKDOWN_LABELS, MarkdownContext, NoReferences, ReferenceContext, type Tag } from "./options.ts";
import type { Block, Item } from "./parse/blocks.ts";
import { Table } from "./table.tsx";

const renderTightBlock = (block: Block, index: number) => <BlockView key={index} block={block} tight />;

const ListItem = memo(function ListItem({ item: { checked, note, blocks }, loose }: { item: Item; loose: boolean }) {
  const Element = elementFor("li", useContext(MarkdownContext).components);
  const { idPrefix, definitions } = useContext(note ? ReferenceContext : NoReferences);
  const [first] = blocks;
  const label = first?.type === "paragraph" ? first.text.slice(0, 200) : undefined;
  const asNote = note && { id: noteId(idPrefix, note), value: definitions?.notes.get(note)?.number, tabIndex: -1 };
  return (
    <Element dir={directionOf(first)} data-task={checked} {...asNote}>
      {checked !== undefined && <input type="checkbox" checked={checked} disabled aria-label={label} />}
      {renderInGroups(blocks, loose ? renderBlock : renderTightBlock)}
    </Element>
  );
});

function List({ block }: { block: Extract<Block, { type: "list" }> }): ReactNode {
  const { start, loose, items } = block;
  const areNotes = !!items[0]?.note;
  const Element = elementFor(start === undefined && !areNotes ? "ul" : "ol", useContext(MarkdownContext).components);
  const render = useCallback(
    (item: Item, index: number) => <ListItem key={index} item={item} loose={loose} />,
    [loose],
  );
  return (
    <Element
      dir={directionOf(block)}
      start={start === 1 ? undefined : start}
      data-part={areNotes ? "footnotes" : undefined}
      data-wide={start === undefined || start + items.length <= 10 ? undefined : ""}
    >
      {renderInGroups(items, render)}
    </Element>
  );
}

const BlockView = memo(function BlockView({ block, tight }: { block: Block; tight?: boolean }): ReactNode {
  const { components, labels } = useContext(MarkdownContext);
  switch (block.type) {
    case "paragraph":
    case "formula":
    case "heading": {
      const content = <Inline text={block.text} open={block.open} />;
      if (block.type === "formula") return <p data-part="formula">{content}</p>;
      const Element = elementFor(block.type === "heading" ? (`h${block.depth}` as Tag) : "p", components);
      return tight && block.type === "paragraph" ? content : <Element dir="auto">{content}</Element>;
    }
    case "hr": {
      const Rule = elementFor("hr", components);
      return <Rule />;
    }
    case "quote": {
      const Quote = elementFor("blockquote", components);
      const { alert } = block;
      return (
        <Quote dir={directionOf(block)} {...(alert && { "data-part": "alert", "data-kind": alert })}>
          {alert && <p data-part="alert-title">{(labels?.alert ?? MARKDOWN_LABELS.alert)(alert)}</p>}
          {renderInGroups(block.blocks, renderBlock)}
        </Quote>
      );
    }
    case "code":
      return <CodeBlock chunks={block.chunks} language={block.language} />;
    case "list":
      return <List block={block} />;
    case "table":
      return <Table block={block} />;
  }
});

export function renderBlock(block: Block, index: number): ReactNode {
  return <BlockView key={index} block={block} />;
}

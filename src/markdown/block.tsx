// Renders parsed Markdown blocks. The parser keeps the identity of finished blocks and list items, so the memoised
// components here render again only for the block that is streaming.
import { memo, useCallback, useContext, type ReactNode } from "react";
import { CodeBlock } from "./code-block.tsx";
import { getDirection } from "./direction.ts";
import { renderInGroups } from "./groups.tsx";
import { getFootnoteId, InlineText } from "./inline.tsx";
import {
  EmptyReferenceContext,
  getElementType,
  MARKDOWN_LABELS,
  MarkdownContext,
  ReferenceContext,
  type MarkdownOptions,
  type MarkdownTagName,
} from "./options.ts";
import type { Block, ListBlock, ListItem, QuoteBlock } from "./parse/blocks.ts";
import { Table } from "./table.tsx";

const MAX_CHECKBOX_LABEL_LENGTH = 200;
const LARGEST_ONE_DIGIT_NUMBER = 9;

export function renderBlock(block: Block, index: number): ReactNode {
  return <BlockView key={index} block={block} />;
}

function renderTightBlock(block: Block, index: number): ReactNode {
  return <BlockView key={index} block={block} tight />;
}

const ListItemView = memo(function ListItemView({ item, loose }: { item: ListItem; loose: boolean }) {
  const { checked, footnoteLabel, blocks } = item;
  const { components } = useContext(MarkdownContext);
  // Only a footnote needs to render again when the definitions change.
  const { idPrefix, definitions } = useContext(footnoteLabel ? ReferenceContext : EmptyReferenceContext);
  const Element = getElementType("li", components);
  const [firstBlock] = blocks;
  const checkboxLabel =
    firstBlock?.type === "paragraph" ? firstBlock.text.slice(0, MAX_CHECKBOX_LABEL_LENGTH) : undefined;
  const footnoteProps = footnoteLabel && {
    id: getFootnoteId(idPrefix, footnoteLabel),
    value: definitions?.footnotes.get(footnoteLabel)?.number,
    // A click on a reference moves the focus here.
    tabIndex: -1,
  };
  return (
    <Element dir={getDirection(firstBlock)} data-task={checked} {...footnoteProps}>
      {checked !== undefined && <input type="checkbox" checked={checked} disabled aria-label={checkboxLabel} />}
      {renderInGroups(blocks, loose ? renderBlock : renderTightBlock)}
    </Element>
  );
});

function List({ block }: { block: ListBlock }): ReactNode {
  const { start, loose, items } = block;
  const { components } = useContext(MarkdownContext);
  const renderItem = useCallback(
    (item: ListItem, index: number) => <ListItemView key={index} item={item} loose={loose} />,
    [loose],
  );
  const isFootnotes = items[0]?.footnoteLabel !== undefined;
  const Element = getElementType(start !== undefined || isFootnotes ? "ol" : "ul", components);
  // The stylesheet leaves more room for numbers with several digits.
  const hasWideNumbers = start !== undefined && start + items.length - 1 > LARGEST_ONE_DIGIT_NUMBER;
  return (
    <Element
      dir={getDirection(block)}
      start={start === 1 ? undefined : start}
      data-part={isFootnotes ? "footnotes" : undefined}
      data-wide={hasWideNumbers ? "" : undefined}
    >
      {renderInGroups(items, renderItem)}
    </Element>
  );
}

function renderQuote(block: QuoteBlock, { components, labels }: MarkdownOptions): ReactNode {
  const { alert } = block;
  const Quote = getElementType("blockquote", components);
  const getAlertTitle = labels?.alert ?? MARKDOWN_LABELS.alert;
  const alertProps = alert && { "data-part": "alert", "data-kind": alert };
  return (
    <Quote dir={getDirection(block)} {...alertProps}>
      {alert && <p data-part="alert-title">{getAlertTitle(alert)}</p>}
      {renderInGroups(block.blocks, renderBlock)}
    </Quote>
  );
}

type BlockViewProps = {
  block: Block;
  /** Whether the block is in an item of a tight list, where a paragraph has no `<p>`. */
  tight?: boolean;
};

const BlockView = memo(function BlockView({ block, tight }: BlockViewProps): ReactNode {
  const options = useContext(MarkdownContext);
  const { components } = options;
  switch (block.type) {
    case "paragraph": {
      const content = <InlineText text={block.text} unfinished={block.unfinished} />;
      if (tight) return content;
      const Paragraph = getElementType("p", components);
      return <Paragraph dir="auto">{content}</Paragraph>;
    }
    case "formula":
      return (
        <p data-part="formula">
          <InlineText text={block.text} unfinished={block.unfinished} />
        </p>
      );
    case "heading": {
      const Heading = getElementType(`h${block.depth}` as MarkdownTagName, components);
      return (
        <Heading dir="auto">
          <InlineText text={block.text} unfinished={block.unfinished} />
        </Heading>
      );
    }
    case "hr": {
      const Rule = getElementType("hr", components);
      return <Rule />;
    }
    case "quote":
      return renderQuote(block, options);
    case "code":
      return <CodeBlock chunks={block.chunks} language={block.language} />;
    case "list":
      return <List block={block} />;
    case "table":
      return <Table block={block} />;
  }
});

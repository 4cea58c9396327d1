import { memo, useContext, type CSSProperties, type ReactNode } from "react";
import { haveSameItems } from "../utils/same-items.ts";
import { getDirection } from "./direction.ts";
import { InlineText } from "./inline.tsx";
import { getGroupProps } from "./measure-group.ts";
import { getElementType, MARKDOWN_LABELS, MarkdownContext } from "./options.ts";
import type { TableBlock, TableRow } from "./parse/blocks.ts";
import { toSpreadsheet } from "./spreadsheet.ts";
import { useCopy } from "./use-copy.ts";

/**
 * A longer table is split into several `<tbody>` elements, so that React and the browser can skip the finished ones.
 */
const ROWS_PER_BODY = 32;

// Column widths, in `ch` units.
const CELL_PADDING = 5;
const MAX_TEXT_WIDTH = 40;
const MIN_WRAPPED_WIDTH = 14;
const MAX_MEASURED_WORDS = 50;

type RowProps = {
  row: TableRow;
  /** The alignment of each column, joined with commas so that `memo` compares it by value. */
  alignments: string;
  cellTag: "th" | "td";
};

const Row = memo(function Row({ row, alignments, cellTag }: RowProps) {
  const { cells, unfinished } = row;
  const { components } = useContext(MarkdownContext);
  const Element = getElementType("tr", components);
  const Cell = getElementType(cellTag, components);
  const columnAlignments = alignments.split(",");
  // A short row is padded with empty cells. Unlike in GFM, extra cells are shown if they have text.
  const cellCount = Math.max(columnAlignments.length, cells.findLastIndex((cell) => cell !== "") + 1);
  return (
    <Element>
      {Array.from({ length: cellCount }, (_, index) => (
        <Cell key={index} align={columnAlignments[index] || undefined}>
          <InlineText text={cells[index] ?? ""} unfinished={unfinished && index === cells.length - 1} />
        </Cell>
      ))}
    </Element>
  );
});

type BodyProps = {
  rows: TableRow[];
  alignments: string;
  /** In a table with several bodies, the last one is open and the others are closed. */
  group?: "open" | "closed";
};

function areBodyPropsEqual(previous: BodyProps, next: BodyProps): boolean {
  return previous.group === next.group && haveSameItems(previous.rows, next.rows);
}

const Body = memo(function Body({ rows, alignments, group }: BodyProps) {
  const { components } = useContext(MarkdownContext);
  const Element = getElementType("tbody", components);
  // The group's props include a ref, which an app's own component may not accept.
  const groupProps = group && Element === "tbody" ? getGroupProps(group === "closed") : undefined;
  return (
    <Element data-group={group} {...groupProps}>
      {rows.map((row, index) => (
        <Row key={index} row={row} alignments={alignments} cellTag="td" />
      ))}
    </Element>
  );
}, areBodyPropsEqual);

/** Estimates a column's width from its cells: `preferred` fits the longest cell, and `min` the longest word. */
function estimateColumnWidth(rows: TableRow[], column: number): { preferred: number; min: number } {
  // A CJK character is twice as wide as a Latin one and a line can break after it, so it counts as a letter and a
  // space.
  const texts = rows.map((row) => (row.cells[column] ?? "").replace(/[\u2e80-\uffef]/g, "x "));
  const words = texts.flatMap((text) => text.split(" ", MAX_MEASURED_WORDS));
  const longestText = Math.max(...texts.map((text) => text.length));
  const longestWord = Math.max(...words.map((word) => word.length));
  const preferred = CELL_PADDING + Math.min(MAX_TEXT_WIDTH, longestText);
  const min = Math.min(preferred, Math.max(MIN_WRAPPED_WIDTH, CELL_PADDING + longestWord));
  return { preferred, min };
}

/**
 * Returns the CSS variables that fix a long table's column widths, so that a new row cannot resize the earlier ones.
 */
function getFixedColumnStyle({ header, rows }: TableBlock): CSSProperties {
  const sampleRows = [header, ...rows.slice(0, ROWS_PER_BODY)];
  const widths = header.cells.map((_, column) => estimateColumnWidth(sampleRows, column));
  return {
    "--_columns": widths.map(({ preferred, min }) => `minmax(${min}ch, ${preferred}fr)`).join(" "),
    "--_least": `${widths.reduce((total, { min }) => total + min, 0)}ch`,
  } as CSSProperties;
}

/** A Markdown table in a scrollable frame, with a button that copies it for a spreadsheet. */
export function Table({ block }: { block: TableBlock }): ReactNode {
  const { header, rows } = block;
  const { components, labels, math } = useContext(MarkdownContext);
  const copiedLabel = labels?.copied ?? MARKDOWN_LABELS.copied;
  const [copied, copy] = useCopy(copiedLabel);
  const buttonLabel = copied ? copiedLabel : (labels?.copyTable ?? MARKDOWN_LABELS.copyTable);
  const Element = getElementType("table", components);
  const Head = getElementType("thead", components);
  const direction = getDirection(block);
  const alignments = header.cells.map((_, column) => block.align[column]).join(",");
  const isLong = rows.length > ROWS_PER_BODY;
  const longTableProps = isLong && { "data-long": "", style: getFixedColumnStyle(block) };

  const bodies: ReactNode[] = [];
  for (let start = 0; start < rows.length; start += ROWS_PER_BODY) {
    const end = start + ROWS_PER_BODY;
    const group = rows.length > end ? "closed" : "open";
    bodies.push(
      <Body key={start} rows={rows.slice(start, end)} alignments={alignments} group={isLong ? group : undefined} />,
    );
  }
  return (
    <div data-part="table-frame" dir={direction}>
      <button
        type="button"
        data-part="copy-table"
        data-state={copied ? "copied" : "idle"}
        title={buttonLabel}
        onClick={() => copy(toSpreadsheet([header, ...rows], Boolean(math)))}
      >
        {buttonLabel}
      </button>
      <div data-part="table" dir={direction} tabIndex={0}>
        <Element {...longTableProps}>
          <Head>
            <Row row={header} alignments={alignments} cellTag="th" />
          </Head>
          {bodies}
        </Element>
      </div>
    </div>
  );
}

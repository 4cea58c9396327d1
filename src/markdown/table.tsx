import { memo, useContext, type CSSProperties, type ReactNode } from "react";
import { haveSameItems } from "../utils/same-items.ts";
import { directionOf } from "./direction.ts";
import { Inline } from "./inline.tsx";
import { elementFor, MARKDOWN_LABELS, MarkdownContext } from "./options.ts";
import type { Block, Row as TableRow } from "./parse/blocks.ts";
import { getGroupProps } from "./measure-group.ts";
import { toSpreadsheet } from "./spreadsheet.ts";
import { useCopy } from "./use-copy.ts";

type TableBlock = Extract<Block, { type: "table" }>;
type BodyProps = { rows: TableRow[]; align: string; group?: "open" | "closed" };

const BODY_ROWS = 32;

/** `align` has each column's, joined, so that it compares by value. A cell too many is shown too. */
const Row = memo(function Row({
  row: { cells, open },
  align,
  tag,
}: {
  row: TableRow;
  align: string;
  tag: "th" | "td";
}) {
  const { components } = useContext(MarkdownContext);
  const Element = elementFor("tr", components);
  const Cell = elementFor(tag, components);
  const aligns = align.split(",");
  const length = Math.max(aligns.length, cells.findLastIndex(Boolean) + 1);
  return (
    <Element>
      {Array.from({ length }, (_, index) => (
        <Cell key={index} align={aligns[index] || undefined}>
          <Inline text={cells[index] ?? ""} open={open && index === cells.length - 1} />
        </Cell>
      ))}
    </Element>
  );
});

const Body = memo(
  function Body({ rows, align, group }: BodyProps) {
    const Element = elementFor("tbody", useContext(MarkdownContext).components);
    return (
      <Element data-group={group} {...(group && Element === "tbody" && getGroupProps(group === "closed"))}>
        {rows.map((row, index) => (
          <Row key={index} row={row} align={align} tag="td" />
        ))}
      </Element>
    );
  },
  (a, b) => a.group === b.group && haveSameItems(a.rows, b.rows),
);

/** Column widths for the stylesheet, from the text of the first rows. */
function fixedColumns({ header, rows }: TableBlock): CSSProperties {
  const sample = [header, ...rows.slice(0, BODY_ROWS)];
  const columns = header.cells.map((_, column) => {
    // CJK characters are twice as wide, and a line may end after any of them.
    const texts = sample.map((row) => (row.cells[column] ?? "").replace(/[\u2e80-\uffef]/g, "x "));
    const width = 5 + Math.min(40, Math.max(...texts.map(({ length }) => length)));
    const longestWord = Math.max(...texts.flatMap((text) => text.split(" ", 50).map(({ length }) => length)));
    return { width, least: Math.min(width, Math.max(14, 5 + longestWord)) };
  });
  return {
    "--_columns": columns.map(({ width, least }) => `minmax(${least}ch, ${width}fr)`).join(" "),
    "--_least": `${columns.reduce((total, { least }) => total + least, 0)}ch`,
  } as CSSProperties;
}

export function Table({ block }: { block: TableBlock }): ReactNode {
  const { components, labels, math } = useContext(MarkdownContext);
  const [copied, copy] = useCopy(labels?.copied ?? MARKDOWN_LABELS.copied);
  const label = copied ? (labels?.copied ?? MARKDOWN_LABELS.copied) : (labels?.copyTable ?? MARKDOWN_LABELS.copyTable);
  const Element = elementFor("table", components);
  const Head = elementFor("thead", components);
  const { header, rows } = block;
  const align = header.cells.map((_, column) => block.align[column]).join();
  const long = rows.length > BODY_ROWS;
  const bodies: ReactNode[] = [];
  for (let from = 0; from < rows.length; from += BODY_ROWS) {
    const group = rows.length > from + BODY_ROWS ? "closed" : "open";
    bodies.push(
      <Body key={from} rows={rows.slice(from, from + BODY_ROWS)} align={align} group={long ? group : undefined} />,
    );
  }
  return (
    <div data-part="table-frame" dir={directionOf(block)}>
      <button
        type="button"
        data-part="copy-table"
        data-state={copied ? "copied" : "idle"}
        title={label}
        onClick={() => copy(toSpreadsheet([header, ...rows], !!math))}
      >
        {label}
      </button>
      <div data-part="table" dir={directionOf(block)} tabIndex={0}>
        <Element {...(long && { "data-long": "", style: fixedColumns(block) })}>
          <Head>
            <Row row={header} align={align} tag="th" />
          </Head>
          {bodies}
        </Element>
      </div>
    </div>
  );
}

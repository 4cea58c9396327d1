import { memo, useContext, type CSSProperties, type ReactNode } from "react";
import { sameItems } from "../message/same-items.ts";
import { directionOf } from "./direction.ts";
import { Inline } from "./inline.tsx";
import { elementFor, MarkdownContext } from "./options.ts";
import type { Block } from "./parse/blocks.ts";

type TableBlock = Extract<Block, { type: "table" }>;
type BodyProps = { rows: string[][]; align: string; group?: "open" | "closed" };

const BODY_ROWS = 32;

const Row = memo(function Row({ cells, align, tag }: { cells: string[]; align: string; tag: "th" | "td" }) {
  const { components } = useContext(MarkdownContext);
  const Element = elementFor("tr", components);
  const Cell = elementFor(tag, components);
  const aligns = align.split(",");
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

const Body = memo(
  function Body({ rows, align, group }: BodyProps) {
    const Element = elementFor("tbody", useContext(MarkdownContext).components);
    return (
      <Element data-group={group}>
        {rows.map((cells, index) => (
          <Row key={index} cells={cells} align={align} tag="td" />
        ))}
      </Element>
    );
  },
  (a, b) => a.group === b.group && sameItems(a.rows, b.rows),
);

/** Column widths for the stylesheet, from the text of the first rows. */
function fixedColumns({ header, rows }: TableBlock): CSSProperties {
  const sample = [header, ...rows.slice(0, BODY_ROWS)];
  const widths = header.map((_, column) => 5 + Math.min(40, Math.max(...sample.map((row) => row[column]!.length))));
  return {
    "--_columns": widths.map((width) => `minmax(${Math.min(width, 14)}ch, ${width}fr)`).join(" "),
    "--_least": `${widths.reduce((total, width) => total + Math.min(width, 14), 0)}ch`,
  } as CSSProperties;
}

export function Table({ block }: { block: TableBlock }): ReactNode {
  const { components } = useContext(MarkdownContext);
  const Element = elementFor("table", components);
  const Head = elementFor("thead", components);
  const { header, rows } = block;
  const align = block.align.join();
  const long = rows.length > BODY_ROWS;
  const bodies: ReactNode[] = [];
  for (let from = 0; from < rows.length; from += BODY_ROWS) {
    const group = rows.length > from + BODY_ROWS ? "closed" : "open";
    bodies.push(
      <Body key={from} rows={rows.slice(from, from + BODY_ROWS)} align={align} group={long ? group : undefined} />,
    );
  }
  return (
    <div data-part="table" dir={directionOf(block)} tabIndex={0}>
      <Element {...(long && { "data-long": "", style: fixedColumns(block) })}>
        <Head>
          <Row cells={header} align={align} tag="th" />
        </Head>
        {bodies}
      </Element>
    </div>
  );
}

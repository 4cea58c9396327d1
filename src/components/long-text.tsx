import { memo, useRef, type ReactNode } from "react";
import { renderInGroups } from "../markdown/groups.tsx";
import { KeepSelection } from "../markdown/keep-selection.tsx";
import { getGroupProps } from "../markdown/measure-group.ts";

type SliceProps = { text: string; isWhole: boolean };

const SLICE = 1000;
const NEARBY = 200;

// Each can be skipped, or a box that shows ten lines would paint some hundreds around them.
const Slice = memo(function Slice({ text, isWhole }: SliceProps) {
  return (
    <span data-chunk="" {...getGroupProps(isWhole)}>
      {text}
    </span>
  );
});

const renderSlice = (slice: SliceProps, index: number) => <Slice key={index} {...slice} />;

/** After a line if one ends nearby, and never inside a surrogate pair. */
function endOfSlice(text: string, from: number): number {
  const to = from + SLICE;
  const lineEnd = text.slice(to - NEARBY, to).lastIndexOf("\n");
  return lineEnd >= 0 ? to - NEARBY + lineEnd + 1 : to + Number((text.charCodeAt(to) & 0xfc00) === 0xdc00);
}

/** Plain text in slices, so that growing renders and lays out only the last one. */
export function LongText({ text }: { text: string }): ReactNode {
  const cut = useRef({ text: "", slices: [] as SliceProps[] });
  if (text.slice(0, cut.current.text.length) !== cut.current.text) cut.current = { text: "", slices: [] };
  const { slices } = cut.current;
  let from = cut.current.text.length;
  while (text.length - from > SLICE + 1) {
    const to = endOfSlice(text, from);
    slices.push({ text: text.slice(from, to), isWhole: true });
    from = to;
  }
  cut.current.text = text.slice(0, from);
  const all = [...slices, { text: text.slice(from), isWhole: false }];
  return <KeepSelection as="span">{renderInGroups(all, renderSlice, "span")}</KeepSelection>;
}

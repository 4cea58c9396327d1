import type { ReactNode } from "react";
import { renderChunk } from "../markdown/code-block.tsx";
import { renderInGroups } from "../markdown/groups.tsx";
import { KeepSelection } from "../markdown/keep-selection.tsx";

export const SLICE = 2000;

/** Plain text in slices, so that growing lays out only the last one. */
export function LongText({ text }: { text: string }): ReactNode {
  const slices: string[] = [];
  for (let from = 0, to; from < text.length; from = to) {
    to = from + SLICE;
    if (to < text.length) {
      // After a line if one ends nearby, and never inside a surrogate pair.
      const lineEnd = text.slice(to - 200, to).lastIndexOf("\n");
      to += lineEnd >= 0 ? lineEnd - 199 : +((text.charCodeAt(to) & 0xfc00) === 0xdc00);
    }
    slices.push(text.slice(from, to));
  }
  return <KeepSelection as="span">{renderInGroups(slices, renderChunk, "span")}</KeepSelection>;
}

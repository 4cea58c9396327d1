// Parses list items. A footnote definition is parsed as an item too, in a list of footnotes.
import { belongsToNumberedItem, NESTED_DASH, OTHER_BULLET } from "./block-rules.ts";
import { isBlank } from "./characters.ts";
import { CODE_INDENT, type Line } from "./line.ts";
import type { Container, OpenBlocks, OpenItem, OpenList } from "./open-blocks.ts";

/** A bullet, or a number followed by `.` or `)`. Captures the number. */
export const LIST_MARKER: RegExp = /^(?:[-*+]|(\d{1,9})[.)])(?=[ \t]|$)/;
const FOOTNOTE_MARKER = /^\[\^([^\s\]]{1,100})\]:/;
const CHECKBOX = /^\[([ x])\][ \t]+(?=\S)/i;

/** The indent that a line needs to continue a footnote, whatever the length of its label. */
const FOOTNOTE_INDENT = 2;

type ItemMarker = {
  /** The marker as it is written, such as `-`, `12.` or `[^a]:`. */
  text: string;
  /** What the items of one list have in common: the bullet, the `.` or `)` after the number, or `^` for footnotes. */
  listMarker: string;
  number?: number;
  footnoteLabel?: string;
};

function matchMarker(text: string, parent: Container): ItemMarker | undefined {
  const footnote = FOOTNOTE_MARKER.exec(text);
  if (footnote) return { text: footnote[0], listMarker: "^", footnoteLabel: footnote[1] };

  let match = LIST_MARKER.exec(text) ?? OTHER_BULLET.exec(text);
  const allowsDash = parent.type === "item" || (parent.type === "list" && parent.marker === "–");
  if (!match && allowsDash) match = NESTED_DASH.exec(text);
  if (!match) return undefined;
  const digits = match[1];
  return { text: match[0], listMarker: match[0].slice(-1), number: digits ? Number(digits) : undefined };
}

/**
 * Whether an item may start directly under a line of a paragraph. In CommonMark it must have content, and if it is
 * numbered its number must be 1. The rule "The next number" also allows the number that continues an earlier list.
 */
function canInterruptParagraph(marker: ItemMarker, line: Line, parent: Container): boolean {
  if (marker.footnoteLabel) return true;
  if (isBlank(line.text.slice(marker.text.length))) return false;
  if (marker.number === undefined || marker.number === 1) return true;
  return parent.type !== "list" && marker.number === parent.nextListNumber;
}

/** Consumes the marker and the space after it. Returns the indent that later lines need to belong to the item. */
function skipItemMarker(line: Line, marker: ItemMarker): number {
  const startColumn = line.column;
  line.skipMarker(marker.text.length);
  const markerWidth = line.column - startColumn;
  // If the item is empty or starts with indented code, only one space belongs to the marker.
  const startsWithCode = line.indent > CODE_INDENT && !marker.footnoteLabel;
  const gap = line.text === "" || startsWithCode ? 1 : line.indent;
  line.skipIndent(gap);
  return marker.footnoteLabel ? FOOTNOTE_INDENT : markerWidth + gap;
}

/** Consumes a task's checkbox, and returns whether it is checked. Returns undefined if the item is not a task. */
function skipCheckbox(line: Line): boolean | undefined {
  const checkbox = CHECKBOX.exec(line.rest);
  if (!checkbox) return undefined;
  line.skipMarker(checkbox[0].length);
  return checkbox[1] !== " ";
}

/** Makes the innermost container a list that an item with this marker belongs to. */
function openOrContinueList(state: OpenBlocks, depth: number, marker: ItemMarker, markerIndent: number): void {
  const { listMarker, number } = marker;
  state.prepareForBlock(depth, listMarker);
  const container = state.innermost;
  if (container.type === "list") {
    container.markerIndent = markerIndent;
  } else {
    state.containers.push({
      type: "list",
      children: [],
      marker: listMarker,
      markerIndent,
      start: number,
      loose: false,
    });
  }
  const listParent = state.getContainer(state.depth - 1);
  if (number !== undefined && listParent.type !== "list") listParent.nextListNumber = number + 1;
}

/** Opens an item at `depth` if the line starts with a marker, and consumes the marker. Returns whether it did. */
export function tryOpenItem(state: OpenBlocks, line: Line, depth: number, interruptsParagraph: boolean): boolean {
  const parent = state.getContainer(depth);
  const marker = matchMarker(line.text, parent);
  if (!marker) return false;
  if (interruptsParagraph && !canInterruptParagraph(marker, line, parent)) return false;

  openOrContinueList(state, depth, marker, line.indent);
  const indent = skipItemMarker(line, marker);
  const checked = skipCheckbox(line);
  const { footnoteLabel } = marker;
  if (footnoteLabel) state.definitions.defineFootnote(footnoteLabel);
  state.containers.push({ type: "item", children: [], indent, checked, footnoteLabel });
  return true;
}

/** Consumes the indent of an open item if the line belongs to that item. Returns whether it does. */
export function tryContinueItem(state: OpenBlocks, list: OpenList, item: OpenItem, line: Line): boolean {
  const isOrdered = list.start !== undefined;
  if (isOrdered && belongsToNumberedItem(line.indent, list.markerIndent, line.text)) {
    item.indent = Math.min(item.indent, line.indent);
  }
  if (line.text === "") {
    // A blank line ends an item only if the item has no content.
    const isEmpty = item.children.length === 0 && !state.leaf && item === state.innermost;
    if (isEmpty) return false;
  } else if (line.indent < item.indent) {
    return false;
  }
  line.skipIndent(item.indent);
  return true;
}

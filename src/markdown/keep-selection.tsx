import { Component, createRef, type ComponentProps, type ReactNode } from "react";
import { getSelectionFor } from "./selection.ts";

/** One end of a selection, as the DOM describes it. */
type Point = { node: Node; offset: number };

/** A point that also knows its offset in the text of the enclosing block, in case an update replaces its node. */
type SavedPoint = Point & { fallback?: { block: Element; textOffset: number } };

type SavedSelection = { anchor: SavedPoint; focus: SavedPoint };

function findEnclosingBlock({ parentElement }: Node): Element | null | undefined {
  // Paragraphs, headings and the other blocks all have a `dir` attribute.
  return parentElement?.closest("li,td,th,[data-chunk]") ?? parentElement?.closest("[dir]");
}

function savePoint(root: Element, node: Node, offset: number): SavedPoint {
  const block = root.contains(node) ? findEnclosingBlock(node) : undefined;
  if (!block) return { node, offset };
  const textBefore = root.ownerDocument.createRange();
  textBefore.setStart(block, 0);
  textBefore.setEnd(node, offset);
  return { node, offset, fallback: { block, textOffset: textBefore.toString().length } };
}

function findPointAtTextOffset(block: Element, textOffset: number): Point | undefined {
  const textNodes = block.ownerDocument.createTreeWalker(block, NodeFilter.SHOW_TEXT);
  let offset = textOffset;
  while (textNodes.nextNode()) {
    const node = textNodes.currentNode;
    const length = getNodeLength(node);
    if (offset <= length) return { node, offset };
    offset -= length;
  }
  return undefined;
}

/** Returns the largest valid offset in a node: its number of characters if it is text, or else of children. */
function getNodeLength(node: Node): number {
  return node.nodeValue === null ? node.childNodes.length : node.nodeValue.length;
}

/** Returns where a saved point is after an update, or undefined if its text is gone. */
function restorePoint({ node, offset, fallback }: SavedPoint): Point | undefined {
  if (node.isConnected && offset <= getNodeLength(node)) return { node, offset };
  if (!fallback?.block.isConnected) return undefined;
  return findPointAtTextOffset(fallback.block, fallback.textOffset);
}

type KeepSelectionProps = ComponentProps<"div"> & { as?: "span" };

/**
 * An element in which the user's text selection survives updates. React extends a text node by rewriting it, which
 * collapses any selection in it. This is a class because `getSnapshotBeforeUpdate` has no equivalent hook.
 */
export class KeepSelection extends Component<KeepSelectionProps, object, SavedSelection | null> {
  #rootRef = createRef<HTMLDivElement>();

  override getSnapshotBeforeUpdate(): SavedSelection | null {
    const root = this.#rootRef.current;
    if (!root) return null;
    const selection = getSelectionFor(root);
    if (!selection?.rangeCount || selection.getRangeAt(0).collapsed) return null;
    const { anchorNode, anchorOffset, focusNode, focusOffset } = selection;
    if (!anchorNode || !focusNode) return null;

    const anchor = savePoint(root, anchorNode, anchorOffset);
    const focus = savePoint(root, focusNode, focusOffset);
    const hasEndInside = anchor.fallback !== undefined || focus.fallback !== undefined;
    return hasEndInside ? { anchor, focus } : null;
  }

  override componentDidUpdate(_props: unknown, _state: unknown, saved: SavedSelection | null): void {
    const root = this.#rootRef.current;
    if (!saved || !root) return;
    const anchor = restorePoint(saved.anchor);
    const focus = restorePoint(saved.focus);
    const selection = getSelectionFor(root);
    if (!anchor || !focus || !selection) return;

    const isAnchorIntact = selection.anchorNode === anchor.node && selection.anchorOffset === anchor.offset;
    const isFocusIntact = selection.focusNode === focus.node && selection.focusOffset === focus.offset;
    if (isAnchorIntact && isFocusIntact) return;
    selection.setBaseAndExtent(anchor.node, anchor.offset, focus.node, focus.offset);
  }

  override render(): ReactNode {
    const { as: Element = "div", ...props } = this.props;
    return <Element {...props} ref={this.#rootRef} />;
  }
}

import { Component, createRef, type ComponentProps, type ReactNode } from "react";
import { getSelectionFor } from "./selection.ts";

/** One end of a selection: its node, and its place in the text of the block around it. */
type End = { node: Node; offset: number; block?: Element; position: number };
type Ends = [anchor: End, focus: End];

function measure(root: Element, node: Node, offset: number): End {
  const block =
    root.contains(node) &&
    (node.parentElement?.closest("li,td,th,[data-chunk]") ?? node.parentElement?.closest("[dir]"));
  if (!block) return { node, offset, position: 0 };
  const before = root.ownerDocument.createRange();
  before.setStart(block, 0);
  before.setEnd(node, offset);
  return { node, offset, block, position: before.toString().length };
}

function locate({ node, offset, block, position }: End): [Node, number] | undefined {
  if (node.isConnected && offset <= (node.nodeValue ?? node.childNodes).length) return [node, offset];
  if (!block?.isConnected) return undefined;
  const texts = block.ownerDocument.createTreeWalker(block, NodeFilter.SHOW_TEXT);
  for (let text; (text = texts.nextNode() as Text | null); position -= text.length) {
    if (position <= text.length) return [text, position];
  }
  return undefined;
}

/** An element whose selection survives updates. React rewrites a text node to extend it, which collapses a selection in it. */
export class KeepSelection extends Component<ComponentProps<"div"> & { as?: "span" }, object, Ends | null> {
  #root = createRef<HTMLDivElement>();

  override getSnapshotBeforeUpdate(): Ends | null {
    const root = this.#root.current;
    const selection = root && getSelectionFor(root);
    if (!selection?.rangeCount || selection.getRangeAt(0).collapsed) return null;
    const { anchorNode, anchorOffset, focusNode, focusOffset } = selection;
    const ends: Ends = [measure(root!, anchorNode!, anchorOffset), measure(root!, focusNode!, focusOffset)];
    return ends.some(({ block }) => block) ? ends : null;
  }

  override componentDidUpdate(_: unknown, __: unknown, ends: Ends | null): void {
    const [anchor, focus] = ends?.map(locate) ?? [];
    if (!anchor || !focus) return;
    const selection = getSelectionFor(this.#root.current!)!;
    const now = [selection.anchorNode, selection.anchorOffset, selection.focusNode, selection.focusOffset];
    if ([...anchor, ...focus].some((value, index) => value !== now[index]))
      selection.setBaseAndExtent(...anchor, ...focus);
  }

  override render(): ReactNode {
    const { as: Element = "div", ...props } = this.props;
    return <Element {...props} ref={this.#root} />;
  }
}

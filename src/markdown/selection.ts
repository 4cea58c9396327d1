/** The selection where `node` is: an iframe has its own, and in Chromium so has a shadow root. */
export function getSelectionFor(node: Node): Selection | null {
  return (node.getRootNode() as Document).getSelection?.() ?? node.ownerDocument!.getSelection();
}

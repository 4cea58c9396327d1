/** Returns the selection that applies to `node`. An iframe has its own, and in Chromium so does a shadow root. */
export function getSelectionFor(node: Node): Selection | null {
  const root: Node & Partial<Pick<Document, "getSelection">> = node.getRootNode();
  return root.getSelection?.() ?? node.ownerDocument?.getSelection() ?? null;
}

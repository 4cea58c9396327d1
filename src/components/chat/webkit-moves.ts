const takesAway = ({ removedNodes, oldValue, target }: MutationRecord) =>
  removedNodes.length > 0 || (oldValue?.length ?? 0) > (target.nodeValue?.length ?? 0);

/**
 * Where content is replaced, WebKit may pull the view up as if the old had gone before the new came. Returns a function
 * that says whether that can have happened in this frame, so that it is not taken for the reader.
 */
export function watchReplacing(viewport: HTMLElement, signal: AbortSignal): () => boolean {
  let recent = 0;
  const view = viewport.ownerDocument.defaultView!;
  const changes = new view.MutationObserver((records) => {
    if (!records.some(takesAway)) return;
    recent++;
    // The scroll event comes in the frame after the one that lays it out.
    view.requestAnimationFrame(() => view.requestAnimationFrame(() => recent--));
  });
  if (!signal.aborted) changes.observe(viewport, { subtree: true, childList: true, characterDataOldValue: true });
  signal.addEventListener("abort", () => changes.disconnect());
  return () => recent > 0;
}

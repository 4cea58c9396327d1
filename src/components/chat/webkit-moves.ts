function removesContent({ removedNodes, oldValue, target }: MutationRecord): boolean {
  if (removedNodes.length > 0) return true;
  // Only a change to a text node has an `oldValue`.
  return oldValue !== null && target.nodeValue !== null && oldValue.length > target.nodeValue.length;
}

/**
 * Works around a WebKit bug. When content is replaced, WebKit may scroll up as if the old content had been removed before
 * the new was added. The returned function says whether that may just have happened, so that such a move is not mistaken
 * for the user scrolling up. Aborting `signal` stops the watching.
 */
export function watchContentReplacement(
  viewport: HTMLElement,
  view: typeof globalThis,
  signal: AbortSignal,
): () => boolean {
  let recentRemovals = 0;
  function expireRemoval(): void {
    recentRemovals--;
  }

  const observer = new view.MutationObserver((records) => {
    if (!records.some(removesContent)) return;
    recentRemovals++;
    // The first frame lays out the change, and the scroll event comes in the second.
    view.requestAnimationFrame(() => view.requestAnimationFrame(expireRemoval));
  });
  observer.observe(viewport, { subtree: true, childList: true, characterDataOldValue: true });
  signal.addEventListener("abort", () => observer.disconnect());
  return () => recentRemovals > 0;
}

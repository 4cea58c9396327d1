const observers = new WeakMap<object, ResizeObserver>();

function onResize(entries: ResizeObserverEntry[]) {
  for (const { target, contentRect } of entries) {
    // It has no height while something around it is hidden.
    if (!contentRect.height) continue;
    (target as HTMLElement).style.containIntrinsicBlockSize = `auto ${contentRect.height}px`;
    target.setAttribute("data-measured", "");
    observers.get(target.ownerDocument)!.unobserve(target);
  }
}

/**
 * A ref for a finished group. The stylesheet lets the browser skip it only once its real height is known, since a
 * guessed one makes the view jump when it is put right.
 */
export function measureGroup(group: HTMLElement | null): void {
  const Observer = group?.ownerDocument.defaultView?.ResizeObserver;
  if (!Observer) return;
  const { ownerDocument } = group;
  if (!observers.has(ownerDocument)) observers.set(ownerDocument, new Observer(onResize));
  observers.get(ownerDocument)!.observe(group);
}

export const getGroupProps = (isClosed: boolean): object =>
  isClosed ? { "data-group": "closed", ref: measureGroup } : { "data-group": "open" };

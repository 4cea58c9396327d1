// Long content is rendered in groups, and the stylesheet lets the browser skip the layout of a finished group that is
// off screen (`content-visibility`). That applies only after the group's real height is recorded here, because a
// guessed height makes the view jump when it is corrected.

/** One observer for each document, since a chat may be rendered into an iframe. */
const observers = new WeakMap<Document, ResizeObserver>();

function recordHeights(entries: ResizeObserverEntry[]): void {
  for (const { target, contentRect } of entries) {
    // A group has no height while an ancestor is hidden, so it stays observed until it is shown.
    if (!contentRect.height) continue;
    (target as HTMLElement).style.containIntrinsicBlockSize = `auto ${contentRect.height}px`;
    target.setAttribute("data-measured", "");
    observers.get(target.ownerDocument)?.unobserve(target);
  }
}

/** A ref callback that records the height of a finished group once it has been laid out. */
function measureGroup(group: HTMLElement | null): void {
  if (!group) return;
  const { ownerDocument } = group;
  const Observer = ownerDocument.defaultView?.ResizeObserver;
  if (!Observer) return;
  let observer = observers.get(ownerDocument);
  if (!observer) {
    observer = new Observer(recordHeights);
    observers.set(ownerDocument, observer);
  }
  observer.observe(group);
}

/** Returns the props for a group's element. A group is closed when nothing more will be added to it. */
export function getGroupProps(isClosed: boolean): object {
  return isClosed ? { "data-group": "closed", ref: measureGroup } : { "data-group": "open" };
}

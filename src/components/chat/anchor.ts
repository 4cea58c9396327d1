/** Elements at the top of a viewport, the innermost first, each with its place in the content. */
export type Anchor = [element: Element, place: number][];

const DEEPEST = 14;

export function getContentOffset(element: Element, viewport: Element): number {
  return element.getBoundingClientRect().top - viewport.getBoundingClientRect().top + viewport.scrollTop;
}

/** What the reader is looking at. */
export function findAnchor(viewport: Element): Anchor {
  const { top } = viewport.getBoundingClientRect();
  const anchor: Anchor = [];
  // It ends at a block of text, and at a box that scrolls by itself.
  for (
    let element: Element | undefined = viewport;
    anchor.length < DEEPEST && !(anchor.length && element.matches("p, tr, [tabindex]"));
  ) {
    element = [...element.children].find((child) => child.getBoundingClientRect().bottom > top + 1);
    if (!element) break;
    anchor.unshift([element, getContentOffset(element, viewport)]);
  }
  return anchor;
}

/** How far the content under the reader's eyes has moved since the anchor was found. */
export function getAnchorShift(anchor: Anchor, viewport: Element): number {
  const [element, place = 0] = anchor.find(([one]) => one.getClientRects().length) ?? [];
  return element ? getContentOffset(element, viewport) - place : 0;
}

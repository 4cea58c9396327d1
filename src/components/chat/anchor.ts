// Scroll anchoring: remembers which content is at the top of a viewport, to keep it there when content above it resizes.

/** The nested elements at the top edge of a viewport, innermost first, each with its offset when it was recorded. */
export type Anchor = { element: Element; offset: number }[];

const MAX_DEPTH = 14;
// The search stops at a paragraph or a table row, and at a box that scrolls by itself, which always has a `tabindex`.
const LEAF_SELECTOR = "p, tr, [tabindex]";

/** Returns an element's distance from the top of the viewport's content. Scrolling does not change it. */
export function getContentOffset(element: Element, viewport: Element): number {
  return element.getBoundingClientRect().top - viewport.getBoundingClientRect().top + viewport.scrollTop;
}

function findFirstVisibleChild(parent: Element, viewportTop: number): Element | undefined {
  return [...parent.children].find((child) => child.getBoundingClientRect().bottom > viewportTop + 1);
}

/** Records the content at the top of the viewport. The outer elements serve if the inner ones are later replaced. */
export function findAnchor(viewport: Element): Anchor {
  const { top } = viewport.getBoundingClientRect();
  const anchor: Anchor = [];
  let element = findFirstVisibleChild(viewport, top);
  while (element) {
    anchor.unshift({ element, offset: getContentOffset(element, viewport) });
    if (anchor.length === MAX_DEPTH || element.matches(LEAF_SELECTOR)) break;
    element = findFirstVisibleChild(element, top);
  }
  return anchor;
}

/** Returns how many pixels the anchored content has moved down since `findAnchor`. */
export function getAnchorShift(anchor: Anchor, viewport: Element): number {
  const stillRendered = anchor.find(({ element }) => element.getClientRects().length > 0);
  return stillRendered ? getContentOffset(stillRendered.element, viewport) - stillRendered.offset : 0;
}

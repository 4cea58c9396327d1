import { isTouchScreen } from "./keys.ts";

function partSelector(part: string): string {
  return `[data-part="${part}"]`;
}

function getRows(chat: Element): Element[] {
  return [...chat.querySelectorAll(partSelector("message"))];
}

/** Finds the control in a message that should take over from a removed one with the given `data-part`. */
function findReplacement(row: Element | undefined, part: string | undefined): HTMLElement | null {
  if (!row || !part) return null;
  // This would be the button of another tool call, which the same key press could then approve or deny.
  if (part === "approve" || part === "deny") return null;
  const wasInEditor = part === "editor-input" || part === "editor-action";
  return row.querySelector(partSelector(wasInEditor ? "edit" : part));
}

/**
 * Keeps the keyboard focus in the chat when an element that holds it is about to be removed. The focus moves to the same
 * control of the message that is then in that position, as after switching versions, or else to the composer.
 */
export function moveFocusFrom(removed: HTMLElement): void {
  // The root node is a shadow root if the chat is inside one.
  const focused = (removed.getRootNode() as Document).activeElement as HTMLElement | null;
  if (!focused || !removed.contains(focused)) return;
  const chat = removed.closest(partSelector("chat"));
  if (!chat) return;

  const focusedRow = focused.closest(partSelector("message"));
  const rowIndex = focusedRow ? getRows(chat).indexOf(focusedRow) : -1;
  const { part } = focused.dataset;

  // Wait until React has finished updating the DOM.
  queueMicrotask(() => {
    const { activeElement, body } = chat.ownerDocument;
    if (activeElement !== body) return;
    // On a touch screen, focusing the composer would open the keyboard.
    const fallback = partSelector(isTouchScreen() ? "viewport" : "input");
    const target = findReplacement(getRows(chat)[rowIndex], part) ?? chat.querySelector<HTMLElement>(fallback);
    target?.focus({ preventScroll: true });
  });
}

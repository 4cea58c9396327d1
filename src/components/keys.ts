import type { KeyboardEvent } from "react";

/** The key that was pressed, unless it belongs to an input method. Safari ends the composition first, and sends code 229. */
export function getShortcutKey({ key, nativeEvent }: KeyboardEvent): string | undefined {
  return nativeEvent.isComposing || nativeEvent.keyCode === 229 ? undefined : key;
}

export const isTouchScreen = (): boolean => !!globalThis.matchMedia?.("(pointer: coarse)").matches;

/** Enter sends, and Shift+Enter breaks the line. With `breaksOnTouch`, so does Return on a screen's keyboard, which has no Shift for it. */
export function isSendKey(event: KeyboardEvent, breaksOnTouch: boolean): boolean {
  const breaks = event.shiftKey || (breaksOnTouch && isTouchScreen() && !event.ctrlKey && !event.metaKey);
  if (getShortcutKey(event) !== "Enter" || breaks) return false;
  event.preventDefault();
  return true;
}

/** Whether the app has disabled a part of the chat around `element`. A key or a drop must then not do its work. */
export function isPartDisabled(element: Element, part: string): boolean {
  return !!element.closest("[data-part=chat]")?.querySelector(`[data-part=${part}]:is([disabled], :disabled)`);
}

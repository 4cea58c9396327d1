// Helpers for the keyboard handlers of the parts.
import type { KeyboardEvent } from "react";
import type { TextInputOptions } from "./part-defaults.ts";

// Safari ends a composition before the keydown that confirms it, and marks that keydown only with this code.
const IME_KEY_CODE = 229;

/** Returns the key that was pressed, or `undefined` if it belongs to an input method (IME), as for Japanese. */
export function getShortcutKey({ key, nativeEvent }: KeyboardEvent): string | undefined {
  return nativeEvent.isComposing || nativeEvent.keyCode === IME_KEY_CODE ? undefined : key;
}

export function isTouchScreen(): boolean {
  return Boolean(globalThis.matchMedia?.("(pointer: coarse)").matches);
}

/** Whether a key press should submit a text box. Shift+Enter always starts a new line. */
export function isSubmitKey(event: KeyboardEvent, submitOn: TextInputOptions["submitOn"]): boolean {
  if (getShortcutKey(event) !== "Enter" || event.shiftKey) return false;
  // An on-screen keyboard has no Shift+Enter, so Return is its only way to start a new line.
  if (submitOn === "enter-unless-touch" && isTouchScreen()) return event.ctrlKey || event.metaKey;
  return true;
}

/**
 * Whether the app has disabled a button, named by its `data-part`, in the chat around `element`. A key, a paste or a
 * drop must not do what the disabled button would.
 */
export function isPartDisabled(element: Element, part: string): boolean {
  const chat = element.closest("[data-part=chat]");
  return Boolean(chat?.querySelector(`[data-part=${part}]:is([disabled], :disabled)`));
}

import type { KeyboardEvent } from "react";

/** The key that was pressed, unless it belongs to an input method. Safari ends the composition first, and sends code 229. */
export function shortcutOf({ key, nativeEvent }: KeyboardEvent): string | undefined {
  return nativeEvent.isComposing || nativeEvent.keyCode === 229 ? undefined : key;
}

/** Enter submits the form, and Shift+Enter breaks the line. */
export function submitOnEnter(event: KeyboardEvent<HTMLTextAreaElement>): void {
  if (shortcutOf(event) !== "Enter" || event.shiftKey) return;
  event.preventDefault();
  event.currentTarget.form?.requestSubmit();
}

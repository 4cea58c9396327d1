import type { KeyboardEvent } from "react";
import type { ChatStore } from "../../chat/types.ts";
import { selectBusy } from "../contexts.ts";
import { getShortcutKey, isPartDisabled } from "../keys.ts";

const FIELDS =
  "input, textarea, select, [contenteditable]:not([contenteditable=false]), [role=combobox], [role=listbox], [role=menu]";
const BUTTON_INPUTS = "input:is([type=button], [type=submit], [type=reset], [type=checkbox], [type=radio])";

function isInEmptyComposer({ currentTarget: chat, target }: KeyboardEvent<HTMLElement>): boolean {
  const input = target as HTMLTextAreaElement;
  if (!input.matches("[data-part=input]") || input.value) return false;
  return !chat.querySelector("[data-part=composer] [data-part=attachments]");
}

/** In any field but the composer's, Escape is the field's own: it clears a search, or closes a list of options. */
function isInOtherField({ target }: KeyboardEvent<HTMLElement>): boolean {
  const element = target as HTMLElement;
  if (element.matches("[data-part=input]") || element.matches(BUTTON_INPUTS)) return false;
  return element.closest(FIELDS) !== null;
}

/** The shortcut goes through this button, so that it does nothing if the app has left the button out or disabled it. */
function findLastEditButton(chat: HTMLElement): HTMLElement | null | undefined {
  const lastQuestion = [...chat.querySelectorAll("[data-role=user]")].at(-1);
  return lastQuestion?.querySelector<HTMLElement>("[data-part=edit]:not([disabled])");
}

/** Handles the `shortcuts` of `Chat.Root`: Escape stops the answer, and Up in an empty composer edits the last question. */
export function handleShortcut(event: KeyboardEvent<HTMLElement>, store: ChatStore): void {
  if (event.defaultPrevented) return;
  const chat = event.currentTarget;
  const key = getShortcutKey(event);
  const isBusy = selectBusy(store.getSnapshot());

  if (key === "Escape" && isBusy && !isInOtherField(event) && !isPartDisabled(chat, "stop")) {
    // Otherwise a dialog around the chat would close too.
    event.preventDefault();
    void store.stop();
  } else if (key === "ArrowUp" && !isBusy && isInEmptyComposer(event)) {
    const editButton = findLastEditButton(chat);
    if (!editButton) return;
    event.preventDefault();
    editButton.click();
  }
}

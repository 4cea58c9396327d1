import type { KeyboardEvent } from "react";
import type { ChatStore } from "../../chat/types.ts";
import { selectBusy } from "../contexts.ts";
import { isPartDisabled, getShortcutKey } from "../keys.ts";

/** Escape stops the answer, and Up in an empty composer edits the last question. */
export function onShortcut(event: KeyboardEvent<HTMLElement>, store: ChatStore): void {
  const { currentTarget: chat, target } = event;
  const key = !event.defaultPrevented && getShortcutKey(event);
  const isBusy = selectBusy(store.getSnapshot());
  if (key === "Escape" && isBusy && !isPartDisabled(chat, "stop")) {
    // Or a dialog around the chat would close too.
    event.preventDefault();
    void store.stop();
  } else if (
    key === "ArrowUp" &&
    !isBusy &&
    (target as Element).matches("[data-part=input]") &&
    !(target as HTMLTextAreaElement).value &&
    !chat.querySelector("[data-part=composer] [data-part=attachments]")
  ) {
    // Through its button, which the app may have left out or disabled.
    const edit = [...chat.querySelectorAll("[data-role=user]")]
      .at(-1)
      ?.querySelector<HTMLElement>("[data-part=edit]:not([disabled])");
    if (edit) event.preventDefault();
    edit?.click();
  }
}

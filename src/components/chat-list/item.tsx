// The parts for one saved chat: that of the enclosing item of `ChatList.Items`, or else the selected chat.
import { forwardRef, useCallback, useContext, useRef, useState, type FocusEvent, type KeyboardEvent } from "react";
import type { ChatSummary } from "../../persistence/types.ts";
import { useLabels } from "../display.ts";
import { getShortcutKey } from "../keys.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { ItemContext, ListContext, type ListState } from "./contexts.ts";

const MAX_TITLE_LENGTH = 200;

function useListItem(partName: string): ListState & { chat: ChatSummary | undefined } {
  const list = useRootContext(ListContext, partName);
  const itemChat = useContext(ItemContext);
  return { ...list, chat: itemChat ?? list.chats.find(({ id }) => id === list.selectedId) };
}

/** Says that the item's chat, or outside an item the selected chat, is answering. Shown only then. */
export const Running: HeadlessPart<"span"> = forwardRef(function Running(props, ref) {
  const { chat } = useListItem("ChatList.Running");
  const labels = useLabels();
  return usePart("span", props, ref, chat?.running && { part: "running", children: labels.answering });
});

/**
 * A button that deletes the item's chat, or outside an item, the selected chat. Once the selected chat is deleted, a new
 * one replaces it. To ask for confirmation, call `preventDefault` in `onClick` if the user declines.
 */
export const Delete: HeadlessPart<"button"> = forwardRef(function Delete(props, ref) {
  const { chat, deleteChat } = useListItem("ChatList.Delete");
  const labels = useLabels();
  return usePart(
    "button",
    props,
    ref,
    chat && {
      part: "delete-chat",
      onClick: () => deleteChat(chat.id),
      children: labels.deleteChat(chat.title || labels.untitled),
    },
  );
});

function focusAndSelect(input: HTMLInputElement | null): void {
  input?.focus();
  input?.select();
}

/** An open text field. `hasFailed` is set if it has opened again, because its title could not be saved. */
type RenameField = { chatId: string; title: string; hasFailed: boolean; takesFocus: boolean };

/**
 * A button that renames the item's chat, or outside an item, the selected chat. Pressing it replaces it with a text field
 * that has `data-part="rename-input"`. Enter or leaving the field saves, and Escape cancels. If saving fails, the field
 * returns with the typed title. It renders nothing if the storage has no `rename`.
 */
export const Rename: HeadlessPart<"button"> = forwardRef(function Rename(props, ref) {
  const { chat, renameChat, canRename } = useListItem("ChatList.Rename");
  const labels = useLabels();
  const [field, setField] = useState<RenameField>();
  const label = labels.renameChat(chat?.title || labels.untitled);

  // When a key closes the field, the button gets the focus back as it mounts.
  const wasClosedByKey = useRef(false);
  const buttonRef = useRef<HTMLButtonElement | null>(null);
  const attachButton = useCallback((button: HTMLButtonElement | null) => {
    buttonRef.current = button;
    if (!button || !wasClosedByKey.current) return;
    button.focus();
    wasClosedByKey.current = false;
  }, []);

  const button = usePart(
    "button",
    props,
    ref,
    chat &&
      canRename && {
        part: "rename-chat",
        ref: attachButton,
        onClick: () => setField({ chatId: chat.id, title: chat.title, hasFailed: false, takesFocus: true }),
        children: label,
      },
  );
  if (!chat || field?.chatId !== chat.id) return button;

  const save = async (input: HTMLInputElement): Promise<void> => {
    setField(undefined);
    const title = input.value.trim();
    if (!title || title === chat.title) return;
    const isRenamed = await renameChat(chat.id, title);
    if (isRenamed) return;
    // The field must not take the focus from wherever the user has gone in the meantime.
    const takesFocus = buttonRef.current?.matches(":focus") === true;
    setField((current) => current ?? { chatId: chat.id, title, hasFailed: true, takesFocus });
  };

  function handleBlur(event: FocusEvent<HTMLInputElement>): void {
    // Removing the field can fire a blur event, which must not save after Escape, or save twice after Enter.
    if (!wasClosedByKey.current) void save(event.target);
  }

  function handleKeyDown(event: KeyboardEvent<HTMLInputElement>): void {
    const key = getShortcutKey(event);
    if (key !== "Enter" && key !== "Escape") return;
    event.preventDefault();
    // Escape must not also close the drawer around the list.
    event.stopPropagation();
    wasClosedByKey.current = true;
    if (key === "Enter") void save(event.currentTarget);
    else setField(undefined);
  }

  return (
    <input
      data-part="rename-input"
      ref={field.takesFocus ? focusAndSelect : undefined}
      dir="auto"
      aria-label={label}
      aria-invalid={field.hasFailed || undefined}
      defaultValue={field.title}
      maxLength={MAX_TITLE_LENGTH}
      onBlur={handleBlur}
      onKeyDown={handleKeyDown}
    />
  );
});

// The buttons that act on one saved chat: that of the enclosing item of `ChatList.Items`, or else the selected chat.
import { forwardRef, useCallback, useContext, useRef, useState, type FocusEvent, type KeyboardEvent } from "react";
import type { ChatSummary } from "../../persistence/types.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { useLabels } from "../display.ts";
import { getShortcutKey } from "../keys.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { ItemContext, ListContext, type ListState } from "./contexts.ts";

const MAX_TITLE_LENGTH = 200;

function useListItem(partName: string): ListState & { chat: ChatSummary | undefined } {
  const list = useRootContext(ListContext, partName);
  const itemChat = useContext(ItemContext);
  return { ...list, chat: itemChat ?? list.chats.find(({ id }) => id === list.value) };
}

/**
 * A button that deletes the item's chat, or outside an item, the selected chat. To ask for confirmation, call
 * `preventDefault` in `onClick` if the user declines.
 */
export const Delete: HeadlessPart<"button"> = forwardRef(function Delete(props, ref) {
  const { chat, deleteChat, value: selectedId, onValueChange } = useListItem("ChatList.Delete");
  const labels = useLabels();

  function remove(id: string): void {
    void deleteChat(id);
    // A new, empty chat replaces the one that was open.
    if (id === selectedId) onValueChange?.(createRandomId());
  }

  return usePart(
    "button",
    props,
    ref,
    chat && {
      part: "delete-chat",
      onClick: () => remove(chat.id),
      children: labels.deleteChat(chat.title || labels.untitled),
    },
  );
});

function focusAndSelect(input: HTMLInputElement | null): void {
  input?.focus();
  input?.select();
}

/**
 * A button that renames the item's chat, or outside an item, the selected chat. Pressing it replaces it with a text field
 * that has `data-part="rename-input"`. Enter or leaving the field saves, and Escape cancels. It renders nothing if the
 * storage has no `rename`.
 */
export const Rename: HeadlessPart<"button"> = forwardRef(function Rename(props, ref) {
  const { chat, renameChat, canRename } = useListItem("ChatList.Rename");
  const labels = useLabels();
  const [editing, setEditing] = useState(false);
  const label = labels.renameChat(chat?.title || labels.untitled);

  // When a key closes the field, the button gets the focus back as it mounts.
  const wasClosedByKey = useRef(false);
  const restoreFocus = useCallback((button: HTMLButtonElement | null) => {
    if (!button || !wasClosedByKey.current) return;
    button.focus();
    wasClosedByKey.current = false;
  }, []);

  const button = usePart(
    "button",
    props,
    ref,
    chat && canRename && { part: "rename-chat", ref: restoreFocus, onClick: () => setEditing(true), children: label },
  );
  if (!editing || !chat) return button;

  const save = (input: HTMLInputElement): void => {
    setEditing(false);
    const title = input.value.trim();
    if (title && title !== chat.title) void renameChat(chat.id, title);
  };

  function handleBlur(event: FocusEvent<HTMLInputElement>): void {
    // Removing the field can fire a blur event, which must not save after Escape, or save twice after Enter.
    if (!wasClosedByKey.current) save(event.target);
  }

  function handleKeyDown(event: KeyboardEvent<HTMLInputElement>): void {
    const key = getShortcutKey(event);
    if (key !== "Enter" && key !== "Escape") return;
    event.preventDefault();
    // Escape must not also close the drawer around the list.
    event.stopPropagation();
    wasClosedByKey.current = true;
    if (key === "Enter") save(event.currentTarget);
    else setEditing(false);
  }

  return (
    <input
      data-part="rename-input"
      ref={focusAndSelect}
      dir="auto"
      aria-label={label}
      defaultValue={chat.title}
      maxLength={MAX_TITLE_LENGTH}
      onBlur={handleBlur}
      onKeyDown={handleKeyDown}
    />
  );
});

import { forwardRef, useContext, useRef, useState } from "react";
import { createRandomId } from "../../utils/random-id.ts";
import { useLabels } from "../display.ts";
import { getShortcutKey } from "../keys.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { ItemContext, ListContext } from "./contexts.ts";

function useItem(part: string) {
  const list = useRootContext(ListContext, part);
  return { ...list, item: useContext(ItemContext) ?? list.chats.find(({ id }) => id === list.value) };
}

/** Deletes the item's chat, or outside an item the one that is showing. To ask first, call `preventDefault` in `onClick`. */
export const Delete: HeadlessPart<"button"> = forwardRef(function Delete(props, ref) {
  const { deleteChat, value, onValueChange, item } = useItem("ChatList.Delete");
  const labels = useLabels();
  function onClick() {
    void deleteChat(item!.id);
    if (item!.id === value) onValueChange?.(createRandomId());
  }
  return usePart(
    "button",
    props,
    ref,
    item && { part: "delete-chat", onClick, children: labels.deleteChat(item.title || labels.untitled) },
  );
});

function focusAndSelect(input: HTMLInputElement | null) {
  input?.focus();
  input?.select();
}

/**
 * Renames the item's chat, or outside an item the one that is showing. A press puts a field in its place, with
 * `data-part="rename-input"`: Enter or leaving it saves, and Escape does not. Absent if the storage has no `rename`.
 */
export const Rename: HeadlessPart<"button"> = forwardRef(function Rename(props, ref) {
  const { renameChat, canRename, item } = useItem("ChatList.Rename");
  const labels = useLabels();
  const [editing, setEditing] = useState(false);
  const returnsFocus = useRef(false);
  const label = labels.renameChat(item?.title || labels.untitled);
  const [onButton] = useState(() => (button: HTMLButtonElement | null) => {
    if (button && returnsFocus.current) button.focus();
    if (button) returnsFocus.current = false;
  });
  const button = usePart(
    "button",
    props,
    ref,
    item && canRename && { part: "rename-chat", ref: onButton, onClick: () => setEditing(true), children: label },
  );
  if (!editing || !item) return button;

  function end(title: string) {
    setEditing(false);
    if (title && title !== item!.title) void renameChat(item!.id, title);
  }
  return (
    <input
      data-part="rename-input"
      ref={focusAndSelect}
      dir="auto"
      aria-label={label}
      defaultValue={item.title}
      maxLength={200}
      onBlur={({ target }) => returnsFocus.current || end(target.value.trim())}
      onKeyDown={(event) => {
        const key = getShortcutKey(event);
        if (key !== "Enter" && key !== "Escape") return;
        event.preventDefault();
        event.stopPropagation();
        returnsFocus.current = true;
        end(key === "Enter" ? event.currentTarget.value.trim() : "");
      }}
    />
  );
});

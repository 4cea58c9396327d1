import { useState, type KeyboardEvent, type MouseEvent, type ReactNode } from "react";
import type { ChatStorage } from "../../entries/index.ts";
import { ChatList, useLabels } from "../../entries/react.ts";

/** The props of ChatStream's list of saved chats, which `components.ChatList` also receives. */
export type SidebarProps = {
  storage: ChatStorage;
  /** The id of the chat that is open. */
  id: string;
  onIdChange: (id: string) => void;
};

function confirmDelete(event: MouseEvent<HTMLButtonElement>): void {
  // The button's text is its label, such as: Delete “Trip to Rome”. Preventing the default cancels the deletion.
  if (!confirm(`${event.currentTarget.textContent}?`)) event.preventDefault();
}

/** ChatStream's list of saved chats. The stylesheet shows it as a column if there is room, and otherwise as a drawer. */
export function Sidebar({ storage, id, onIdChange }: SidebarProps): ReactNode {
  const labels = useLabels();
  const [open, setOpen] = useState(false);

  function closeOnEscape(event: KeyboardEvent): void {
    if (event.key !== "Escape" || !open) return;
    // Otherwise the same key press would also stop the answer.
    event.preventDefault();
    setOpen(false);
  }

  function selectChat(nextId: string): void {
    setOpen(false);
    onIdChange(nextId);
  }

  return (
    <div data-part="sidebar" data-state={open ? "open" : "closed"} onKeyDown={closeOnEscape}>
      <button type="button" data-part="sidebar-toggle" aria-expanded={open} onClick={() => setOpen(!open)}>
        {labels.chats}
      </button>
      <ChatList.Root storage={storage} value={id} onValueChange={selectChat}>
        <ChatList.New />
        <ChatList.Search />
        <ChatList.Notice />
        <ChatList.Items>
          <ChatList.Rename />
          <ChatList.Delete onClick={confirmDelete} />
        </ChatList.Items>
      </ChatList.Root>
    </div>
  );
}

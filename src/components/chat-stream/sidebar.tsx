import { useState, type ReactNode } from "react";
import type { ChatStorage } from "../../state/saving/types.ts";
import * as ChatList from "../chat-list.tsx";
import { useLabels } from "../display.ts";

type SidebarProps = { storage: ChatStorage; id: string; onIdChange: (id: string) => void };

/** The saved chats: a column where there is room, and otherwise a drawer. */
export function Sidebar({ storage, id, onIdChange }: SidebarProps): ReactNode {
  const [open, setOpen] = useState(false);
  const { chats } = useLabels();
  return (
    <div
      data-part="sidebar"
      data-state={open ? "open" : "closed"}
      onKeyDown={({ key }) => key === "Escape" && setOpen(false)}
    >
      <button type="button" data-part="sidebar-toggle" aria-expanded={open} onClick={() => setOpen(!open)}>
        {chats}
      </button>
      <ChatList.Root
        storage={storage}
        value={id}
        onValueChange={(next) => {
          setOpen(false);
          onIdChange(next);
        }}
      >
        <ChatList.New />
        <ChatList.Items>
          <ChatList.Delete
            onClick={(event) => confirm(`${event.currentTarget.textContent}?`) || event.preventDefault()}
          />
        </ChatList.Items>
      </ChatList.Root>
    </div>
  );
}

import { useContext, useState, type ReactNode } from "react";
import type { ChatStorage } from "../../persistence/types.ts";
import * as ChatList from "../chat-list/index.ts";
import { ListContext } from "../chat-list/contexts.ts";
import { useLabels } from "../display.ts";

type SidebarProps = { storage: ChatStorage; id: string; onIdChange: (id: string) => void };

function Notice(): ReactNode {
  const { error, search, chats, loading } = useContext(ListContext)!;
  const { chatsFailed, noChatsFound } = useLabels();
  const words = error ? chatsFailed : search && !loading && !chats.length && noChatsFound;
  return (
    words && (
      <p data-part="notice" role="status">
        {words}
      </p>
    )
  );
}

/** The saved chats: a column where there is room, and otherwise a drawer. */
export function Sidebar({ storage, id, onIdChange }: SidebarProps): ReactNode {
  const [open, setOpen] = useState(false);
  const { chats } = useLabels();
  return (
    <div
      data-part="sidebar"
      data-state={open ? "open" : "closed"}
      onKeyDown={(event) => event.key === "Escape" && open && (event.preventDefault(), setOpen(false))}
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
        <ChatList.Search />
        <Notice />
        <ChatList.Items>
          <ChatList.Rename />
          <ChatList.Delete
            onClick={(event) => confirm(`${event.currentTarget.textContent}?`) || event.preventDefault()}
          />
        </ChatList.Items>
      </ChatList.Root>
    </div>
  );
}

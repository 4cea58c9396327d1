// The contexts that the `ChatList` parts read.
import { createContext, type Context } from "react";
import type { ChatListSnapshot } from "../../persistence/chat-list-types.ts";
import type { ChatSummary } from "../../persistence/types.ts";

/** The props of `ChatList.Root` that control which chat is selected. */
export type SelectionProps = {
  /** The id of the selected chat. */
  value?: string | undefined;
  /** Called when the user opens a chat, starts a new one, or has deleted the selected one. */
  onValueChange?: ((id: string) => void) | undefined;
};

export type ListState = ChatListSnapshot & {
  selectedId: string | undefined;
  search: string;
  canRename: boolean;
  select: (id: string) => void;
  startNewChat: () => void;
  setSearch: (text: string) => void;
  loadMore: () => Promise<void>;
  deleteChat: (id: string) => Promise<void>;
  /** Resolves with whether the chat was renamed. */
  renameChat: (id: string, title: string) => Promise<boolean>;
};

/** Provided by `ChatList.Root`. */
export const ListContext: Context<ListState | undefined> = createContext<ListState | undefined>(undefined);

/** The chat of one item in `ChatList.Items`. */
export const ItemContext: Context<ChatSummary | undefined> = createContext<ChatSummary | undefined>(undefined);

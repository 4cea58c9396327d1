// The contexts that the `ChatList` parts read.
import { createContext, type Context } from "react";
import type { ChatListActions, ChatListSnapshot } from "../../persistence/chat-list.ts";
import type { ChatSummary } from "../../persistence/types.ts";

/** The props of `ChatList.Root` that control which chat is selected. */
export type SelectionProps = {
  /** The id of the selected chat. */
  value?: string | undefined;
  /** Called when the user opens a chat, starts a new one, or deletes the selected one. */
  onValueChange?: ((id: string) => void) | undefined;
};

export type ListState = SelectionProps &
  ChatListSnapshot &
  ChatListActions & { canRename: boolean; search: string; setSearch: (text: string) => void };

/** Provided by `ChatList.Root`. */
export const ListContext: Context<ListState | undefined> = createContext<ListState | undefined>(undefined);

/** The chat of one item in `ChatList.Items`. */
export const ItemContext: Context<ChatSummary | undefined> = createContext<ChatSummary | undefined>(undefined);

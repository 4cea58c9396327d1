import { createContext, type Context } from "react";
import type { ChatListActions, ChatListSnapshot } from "../../persistence/chat-list.ts";
import type { ChatSummary } from "../../persistence/types.ts";

export type SelectionProps = {
  /** The id of the chat that is showing. */
  value?: string | undefined;
  onValueChange?: ((id: string) => void) | undefined;
};

export type ListState = SelectionProps &
  ChatListSnapshot &
  ChatListActions & { canRename: boolean; search: string; setSearch: (text: string) => void };

export const ListContext: Context<ListState | undefined> = createContext<ListState | undefined>(undefined);
export const ItemContext: Context<ChatSummary | undefined> = createContext<ChatSummary | undefined>(undefined);

import { useMemo, useSyncExternalStore } from "react";
import { createChatList, NOT_LISTED, type ChatListActions, type ChatListSnapshot } from "../state/saving/chat-list.ts";
import type { ChatStorage } from "../state/saving/types.ts";

/**
 * The chats in a storage, kept up to date. `storage` must keep its identity, as `indexedDBStorage()` does.
 *
 * @example
 * const { chats, deleteChat } = useChatList(indexedDBStorage());
 */
export function useChatList(storage: ChatStorage): ChatListSnapshot & ChatListActions {
  const list = useMemo(() => createChatList(storage), [storage]);
  return { ...useSyncExternalStore(list.subscribe, list.getSnapshot, () => NOT_LISTED), ...list.actions };
}

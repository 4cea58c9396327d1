import { useEffect, useInsertionEffect, useMemo, useSyncExternalStore } from "react";
import { createChatList, NOT_LISTED, type ChatListActions, type ChatListSnapshot } from "../persistence/chat-list.ts";
import type { ChatStorage } from "../persistence/types.ts";
import { useStableStorage } from "./use-storage.ts";

/**
 * The chats in a storage, kept up to date. They come 50 at a time. Only a caller that passes no options, and reads
 * neither `hasMore` nor `loadMore`, gets all of a browser's storage at once. A storage of your own must keep its identity.
 *
 * @example
 * const { chats, hasMore, loadMore } = useChatList(indexedDBStorage(), { search });
 */
export function useChatList(
  storage: ChatStorage,
  options?: { search?: string | undefined },
): ChatListSnapshot & ChatListActions {
  const search = options?.search ?? "";
  const steady = useStableStorage(storage);
  const { list, latest } = useMemo(() => {
    const given = { storage: steady };
    return { latest: given, list: createChatList(() => given.storage, search) };
    // oxlint-disable-next-line react/exhaustive-deps -- a new search keeps the old chats until it has found its own
  }, [steady]);
  // Its `headers` may have changed.
  useInsertionEffect(() => void (latest.storage = storage));
  useEffect(() => list.search(search), [list, search]);
  if (options || storage.record) list.page();

  let snapshot = useSyncExternalStore(list.subscribe, list.getSnapshot, () => NOT_LISTED);
  const paged = () => (snapshot = snapshot === list.getSnapshot() ? list.page() : snapshot);
  return {
    ...snapshot,
    ...list.actions,
    get chats() {
      return snapshot.chats;
    },
    get hasMore() {
      return paged().hasMore;
    },
    get loadMore() {
      paged();
      return list.actions.loadMore;
    },
  };
}

import { useEffect, useInsertionEffect, useMemo, useSyncExternalStore } from "react";
import type { ChatListActions, ChatListSnapshot } from "../persistence/chat-list-types.ts";
import { ChatListStore } from "../persistence/chat-list.ts";
import type { ChatStorage } from "../persistence/types.ts";
import { useStableStorage } from "./use-storage.ts";

/**
 * Lists the chats in a storage, and keeps the list up to date. Chats load in pages of 50. The exception is a browser
 * storage when the caller passes no options and reads neither `hasMore` nor `loadMore`: then all chats load at once.
 * A custom storage must be the same object on every render.
 *
 * @example
 * const { chats, hasMore, loadMore } = useChatList(indexedDBStorage(), { search });
 */
export function useChatList(
  storage: ChatStorage,
  options?: {
    /** Lists only the chats whose title or text contains each word of this, ignoring case and accents. */
    search?: string | undefined;
  },
): ChatListSnapshot & ChatListActions {
  const search = options?.search ?? "";
  const list = useChatListStore(storage, search);
  useEffect(() => list.setSearch(search), [list, search]);
  // Server storage always loads in pages.
  if (options || storage.record) list.enablePaging();

  let snapshot = useSyncExternalStore(list.subscribe, list.getSnapshot, list.getServerSnapshot);

  /** Switching to pages can shorten the list, so this render's snapshot is replaced, unless it is out of date. */
  function enablePaging() {
    if (snapshot === list.getSnapshot()) snapshot = list.enablePaging();
  }

  // The getters detect whether the caller can handle pages.
  return {
    ...snapshot,
    ...list.actions,
    get chats() {
      return snapshot.chats;
    },
    get hasMore() {
      enablePaging();
      return snapshot.hasMore;
    },
    get loadMore() {
      enablePaging();
      return list.actions.loadMore;
    },
  };
}

/** Returns the store of a storage's list, without subscribing to it. */
export function useChatListStore(storage: ChatStorage, initialSearch: string): ChatListStore {
  const stableStorage = useStableStorage(storage);
  // oxlint-disable-next-line react/exhaustive-deps -- a new search keeps the list, so the old results show while it runs
  const { list, latest } = useMemo(() => createInstance(stableStorage, initialSearch), [stableStorage]);
  // The list uses the newest storage object, because its `headers` may have changed.
  useInsertionEffect(() => {
    latest.storage = storage;
  });
  return list;
}

/** Creates a list that reads its storage from `latest`, which the hook updates on each render. */
function createInstance(storage: ChatStorage, search: string) {
  const latest = { storage };
  return { latest, list: new ChatListStore(() => latest.storage, search) };
}

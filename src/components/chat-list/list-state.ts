import { useEffect, useRef, useState, useSyncExternalStore } from "react";
import type { ChatStorage } from "../../persistence/types.ts";
import { createChatId } from "../../react/chat-id.ts";
import { useChatListStore } from "../../react/use-chat-list.ts";
import type { ListState, SelectionProps } from "./contexts.ts";
import { useNewChatId } from "../../react/use-new-chat-id.ts";

/** Returns the state and the actions that `ChatList.Root` provides to its parts. */
export function useListState(storage: ChatStorage, { value: selectedId, onValueChange }: SelectionProps): ListState {
  const store = useChatListStore(storage, "");
  store.enablePaging();
  const list = useSyncExternalStore(store.subscribe, store.getSnapshot, store.getServerSnapshot);

  // What one user has searched for is not shown to the next.
  const ownerKey = `${store.userChangeCount}:${storage.name}`;
  const [typed, setTyped] = useState({ ownerKey, text: "" });
  const search = typed.ownerKey === ownerKey ? typed.text : "";
  useEffect(() => store.setSearch(search), [store, search]);

  useEffect(() => {
    store.dismissChangeFailure();
    // The chat that the user has just left may be a new one that is only in the outbox.
    void store.reloadUnsentChats();
  }, [store, selectedId]);

  // The user may open another chat while a deletion is in progress.
  const selectionRef = useRef({ selectedId, onValueChange });
  useEffect(() => {
    selectionRef.current = { selectedId, onValueChange };
  });
  function leaveDeletedChat(id: string): void {
    const selection = selectionRef.current;
    if (id === selection.selectedId) selection.onValueChange?.(createChatId());
  }

  const getNewChatId = useNewChatId({ storage, list, search, selectedId, ownerKey });
  return {
    ...list,
    selectedId,
    search,
    canRename: storage.rename !== undefined,
    select: (id) => onValueChange?.(id),
    startNewChat: () => onValueChange?.(getNewChatId()),
    setSearch: (text) => setTyped({ ownerKey, text }),
    loadMore: store.actions.loadMore,
    deleteChat: (id) => store.delete(id, () => leaveDeletedChat(id)),
    renameChat: (id, title) => store.rename(id, title),
  };
}

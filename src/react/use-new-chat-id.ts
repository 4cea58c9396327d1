// Decides where "New chat" leads. A new chat that has only a draft is in no list, so this button is the way back to it.
import { useEffect, useMemo, useRef } from "react";
import { listChatsWithDrafts } from "../chat/composer.ts";
import type { ChatListSnapshot } from "../persistence/chat-list-types.ts";
import { watchPage } from "../persistence/page-events.ts";
import type { ChatStorage } from "../persistence/types.ts";
import { createChatId } from "./chat-id.ts";

type NewChatOptions = {
  storage: ChatStorage;
  list: ChatListSnapshot;
  search: string;
  selectedId: string | undefined;
  /** Changes with the storage and its user. */
  ownerKey: string;
};

/** Returns the chats that have a draft and are not stored. It adds to `storedIds` the ones that it finds to be stored. */
async function findNewChatsWithDrafts(
  { storage, list, search }: NewChatOptions,
  storedIds: Set<string>,
): Promise<string[]> {
  for (const { id } of list.chats) storedIds.add(id);
  const isListComplete = !list.hasMore && !list.error && !search;
  const newIds: string[] = [];
  for (const id of await listChatsWithDrafts(storage)) {
    if (storedIds.has(id)) continue;
    // If the storage cannot say, the chat is offered: showing a draft in an older chat is better than hiding it.
    const stored = isListComplete ? undefined : await storage.load(id).catch(() => undefined);
    if (stored) storedIds.add(id);
    else newIds.push(id);
  }
  return newIds;
}

/**
 * Returns a function that gives the id for "New chat": each new chat that has a draft in turn, and then an empty one.
 * The drafts are looked up in advance, because the user may start to type as soon as they have pressed the button.
 */
export function useNewChatId(options: NewChatOptions): () => string {
  const { list, selectedId, ownerKey } = options;
  // oxlint-disable-next-line react/exhaustive-deps -- what was found for one user must not be used for the next
  const found = useMemo(() => ({ draftIds: [] as string[], storedIds: new Set<string>() }), [ownerKey]);
  const optionsRef = useRef(options);
  useEffect(() => {
    optionsRef.current = options;
  });

  useEffect(() => {
    if (list.loading) return undefined;
    let isCurrent = true;
    async function update(): Promise<void> {
      const draftIds = await findNewChatsWithDrafts(optionsRef.current, found.storedIds);
      if (isCurrent) found.draftIds = draftIds;
    }
    void update();
    // Another tab may have left a draft while this one was in the background.
    const stopWatching = watchPage({ onActive: update });
    return () => {
      isCurrent = false;
      stopWatching();
    };
  }, [found, selectedId, list.loading, list.chats.length]);

  return () => {
    const draftIds = found.draftIds.filter((id) => !list.chats.some((chat) => chat.id === id));
    const selectedIndex = draftIds.findIndex((id) => id === selectedId);
    return draftIds[selectedIndex + 1] ?? createChatId();
  };
}

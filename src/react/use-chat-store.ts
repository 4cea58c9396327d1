import { useEffect, useInsertionEffect, useMemo, useState } from "react";
import { createChatStore, chatInternals } from "../chat/store.ts";
import type { ChatOptions, ChatStore } from "../chat/types.ts";
import type { ChatStorage } from "../persistence/types.ts";
import { useStableStorage } from "./use-storage.ts";
import { useUnmount } from "./use-unmount.ts";

type Entry = { options: ChatOptions; store: ChatStore; users: number };
type Chats = Map<string | undefined, Entry>;

// A saved chat outlives its component while it answers, and all who open it in the meantime get the same store.
const savedChats = new WeakMap<ChatStorage, Chats>();

function chatsIn(storage: ChatStorage): Chats {
  return savedChats.get(storage) ?? savedChats.set(storage, new Map()).get(storage)!;
}

/** The store for these options, without subscribing to it. A store is passed through. */
export function useChatStore(source: ChatOptions | ChatStore): ChatStore {
  const options = "subscribe" in source ? undefined : source;
  const id = options?.id;
  const storage = useStableStorage(options?.storage);
  const [own] = useState<Chats>(() => new Map());

  const found = useMemo(() => {
    if (!options) return undefined;
    // On a server, nothing may pass from one request to the next.
    const chats = storage && typeof window !== "undefined" ? chatsIn(storage) : own;
    let entry = chats.get(id);
    if (!entry) {
      const made = { options, users: 0 } as Entry;
      made.store = createChatStore(() => made.options);
      chats.set(id, (entry = made));
    }
    return { chats, entry };
    // oxlint-disable-next-line react/exhaustive-deps -- inline options must not reset the chat
  }, [id, !options, !options?.storage, options?.storage?.name]);

  // A chat that is no longer showing keeps the options that it last had.
  useInsertionEffect(() => void (found && (found.entry.options = options!)));

  const initial = options?.initialMessages;
  useEffect(() => {
    if (found && initial) chatInternals.get(found.entry.store)!.engine.offerHistory(initial);
  }, [found, initial]);

  useEffect(() => {
    if (!found || found.chats === own) return undefined;
    const { chats, entry } = found;
    chats.set(id, entry);
    entry.users++;
    return () => {
      entry.users--;
      void chatInternals
        .get(entry.store)!
        .engine.rested()
        // One that could not be saved is the only copy.
        .then(() => entry.users || entry.store.getSnapshot().error?.code === "storage" || chats.delete(id));
    };
  }, [found, id, own]);

  useUnmount(() => {
    for (const { options: last, store } of own.values()) {
      if (!last.resume) chatInternals.get(store)!.engine.close();
    }
  });

  return found?.entry.store ?? (source as ChatStore);
}

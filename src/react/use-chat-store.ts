import { useEffect, useInsertionEffect, useMemo, useState } from "react";
import type { ChatEngine } from "../chat/engine.ts";
import { createChatStore } from "../chat/store.ts";
import type { ChatOptions, ChatStore } from "../chat/types.ts";
import { getScope, getStorageIdentity } from "../persistence/scope.ts";
import type { ChatStorage } from "../persistence/types.ts";
import { useStableStorage } from "./use-storage.ts";
import { useUnmount } from "./use-unmount.ts";

type CachedChat = {
  store: ChatStore;
  engine: ChatEngine;
  /** The options from the last render that showed this chat. */
  latest: { options: ChatOptions };
  /** The number of mounted components that use this chat. Counted only in a shared cache. */
  mountCount: number;
};

/** Chats by their `id` option. */
type ChatCache = Map<string | undefined, CachedChat>;

/** A stored chat outlives its component while it is answering, and all components that open it get the same store. */
const sharedCaches = new WeakMap<object, ChatCache>();

/** The shared caches whose last component has unmounted. */
const unusedCaches = new WeakSet<ChatCache>();

/**
 * Returns the store for a chat's options, without subscribing to it. Given a store, returns that store.
 *
 * Chats with `storage` are shared between components. Other chats belong to the calling component, which keeps one for
 * each `id` that it has been given.
 */
export function useChatStore(source: ChatOptions | ChatStore): ChatStore {
  const options = "subscribe" in source ? undefined : source;
  const id = options?.id;
  const storage = useStableStorage(options?.storage);
  const [localCache] = useState<ChatCache>(() => new Map());

  const current = useMemo(() => {
    if (!options) return undefined;
    // A server must not share chats, or one request could see another's.
    const cache = storage && typeof window !== "undefined" ? getSharedCache(storage) : localCache;
    if (storage && unusedCaches.delete(cache)) suspendBeforeReuse(cache, storage);
    return { cache, chat: getOrCreateChat(cache, options) };
    // oxlint-disable-next-line react/exhaustive-deps -- inline options must not reset the chat
  }, [id, !options, !options?.storage, options?.storage?.name]);

  // Only the current chat gets new options. One that is answering in the background keeps those that it last had.
  useInsertionEffect(() => {
    if (current && options) current.chat.latest.options = options;
  });

  const initialMessages = options?.initialMessages;
  useEffect(() => {
    if (current && initialMessages) current.chat.engine.offerInitialMessages(initialMessages);
  }, [current, initialMessages]);

  useEffect(() => {
    if (!current || current.cache === localCache) return undefined;
    return retainChat(current.cache, id, current.chat);
  }, [current, id, localCache]);

  useUnmount(() => {
    for (const { engine, latest } of localCache.values()) {
      if (!latest.options.resume) engine.close();
    }
  });

  return current ? current.chat.store : (source as ChatStore);
}

function getSharedCache(storage: ChatStorage): ChatCache {
  const identity = getStorageIdentity(storage);
  const cache: ChatCache = sharedCaches.get(identity) ?? new Map();
  sharedCaches.set(identity, cache);
  return cache;
}

function getOrCreateChat(cache: ChatCache, options: ChatOptions): CachedChat {
  let chat = cache.get(options.id);
  if (!chat) {
    const latest = { options };
    chat = { ...createChatStore(() => latest.options), latest, mountCount: 0 };
    cache.set(options.id, chat);
  }
  return chat;
}

/** Keeps a chat in a shared cache. Returns a function that releases it, after which it is evicted once it is idle. */
function retainChat(cache: ChatCache, id: string | undefined, chat: CachedChat): () => void {
  // The chat may have been evicted since the render, for example while an Activity hid the component.
  cache.set(id, chat);
  chat.mountCount++;
  unusedCaches.delete(cache);
  return () => {
    chat.mountCount--;
    // Wait for a microtask, because a component that only remounts or switches chats retains one again at once.
    void Promise.resolve().then(() => suspendIfUnused(cache, chat));
    void chat.engine.whenIdle().then(() => {
      // A chat with unsaved changes stays in the cache, where it keeps trying to save them.
      if (chat.mountCount === 0 && !chat.store.getSnapshot().unsaved && cache.get(id) === chat) cache.delete(id);
    });
  };
}

/** Once no component shows any chat of a storage, its user may sign out. The next to use it may be someone else. */
function suspendIfUnused(cache: ChatCache, { latest }: CachedChat): void {
  const chats = [...cache.values()];
  if (chats.some(({ mountCount }) => mountCount > 0)) return;
  for (const { engine } of chats) engine.persistence?.suspend();
  if (latest.options.storage) getScope(latest.options.storage).expire();
  unusedCaches.add(cache);
}

/**
 * A chat that went on saving in the background has confirmed its user again, who may have signed out since. This runs
 * while React renders, so that not even the first frame shows that user's data, and must therefore notify no component.
 */
function suspendBeforeReuse(cache: ChatCache, storage: ChatStorage): void {
  for (const { engine } of cache.values()) engine.persistence?.suspend();
  getScope(storage).expire({ notify: false });
}

/** Returns the store that this page's components share for a stored chat, if one of them has opened it. */
export function findSharedChat(storage: ChatStorage, id: string): ChatStore | undefined {
  return getSharedCache(storage).get(id)?.store;
}

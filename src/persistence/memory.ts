import type { SavedMessage } from "../message/saved.ts";
import { getSearchWords, matchesSearch, paginateChats } from "../message/search.ts";
import { createListeners } from "../utils/listeners.ts";
import { createChangeNotice, type ChatChange, type ChatDeletion, type ChatStorage, type SavedChat } from "./types.ts";

type MemoryChat = {
  fields: Omit<SavedChat, "messages">;
  messages: Map<string, SavedMessage>;
  /** A title from `rename`, which later saves do not replace. */
  customTitle?: string | undefined;
};

/** Keeps chats in memory, until the page closes. Call it outside components, or each render gets an empty one. */
export function memoryStorage(): ChatStorage {
  const chats = new Map<string, MemoryChat>();
  /** By chat id: the keys that `claim` has granted. Each is granted once, so that a browser tool runs only once. */
  const claims = new Map<string, Set<string>>();
  const listeners = createListeners<ChatChange | ChatDeletion>();
  return {
    subscribe: listeners.subscribe,
    async list(query) {
      const words = getSearchWords(query?.search);
      const found = [...chats.values()].filter(({ fields, messages }) =>
        matchesSearch(words, fields.title, messages.values()),
      );
      const summaries = found.map(({ fields }) => fields);
      return paginateChats(summaries, query);
    },
    async rename(id, title) {
      const chat = chats.get(id);
      if (!chat) return;
      chats.set(id, { ...chat, fields: { ...chat.fields, title }, customTitle: title });
      listeners.emit(createChangeNotice(id, title));
    },
    async load(id) {
      const chat = chats.get(id);
      return chat && { ...chat.fields, messages: [...chat.messages.values()] };
    },
    async save(change) {
      const { messages: changed, removed, ...fields } = change;
      const { messages = new Map<string, SavedMessage>(), customTitle } = chats.get(fields.id) ?? {};
      for (const id of removed) messages.delete(id);
      for (const saved of changed) {
        const stored = messages.get(saved.message.id);
        if (!stored || saved.revision >= stored.revision) messages.set(saved.message.id, saved);
      }
      chats.set(fields.id, { fields: { ...fields, title: customTitle ?? fields.title }, messages, customTitle });
      // Listeners are called after the caller's own synchronous work, as with any other storage.
      await Promise.resolve();
      listeners.emit(change);
    },
    async delete(id) {
      chats.delete(id);
      claims.delete(id);
      listeners.emit({ id, deleted: true });
    },
    async claim(id, key) {
      const keys = claims.get(id) ?? new Set();
      claims.set(id, keys);
      const isFirst = !keys.has(key);
      keys.add(key);
      return isFirst;
    },
  };
}

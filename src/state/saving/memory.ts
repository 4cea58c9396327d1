import type { SavedMessage } from "../../message/saved.ts";
import { createListeners } from "../listeners.ts";
import { provideSaver } from "./late-saver.ts";
import { newestFirst } from "./newest-first.ts";
import { createSaver } from "./saver.ts";
import type { ChatChange, ChatDeletion, ChatStorage, SavedChat } from "./types.ts";

type Entry = { head: Omit<SavedChat, "messages">; messages: Map<string, SavedMessage> };

/** Keeps chats in memory, until the page closes. */
export function memoryStorage(): ChatStorage {
  provideSaver(createSaver);
  const chats = new Map<string, Entry>();
  const claims = new Map<string, Set<string>>();
  const changes = createListeners<ChatChange | ChatDeletion>();
  return {
    subscribe: changes.subscribe,
    list: async () => newestFirst([...chats.values()].map(({ head }) => head)),
    async load(id) {
      const entry = chats.get(id);
      return entry && { ...entry.head, messages: [...entry.messages.values()] };
    },
    async save(change) {
      const { messages: changed, removed, ...head } = change;
      const messages = chats.get(head.id)?.messages ?? new Map<string, SavedMessage>();
      for (const id of removed) messages.delete(id);
      for (const saved of changed) {
        if (saved.revision >= (messages.get(saved.message.id)?.revision ?? 0)) messages.set(saved.message.id, saved);
      }
      chats.set(head.id, { head, messages });
      // Listeners hear of it after the saver's own work is done.
      await Promise.resolve();
      changes.emit(change);
    },
    async delete(id) {
      chats.delete(id);
      claims.delete(id);
      changes.emit({ id, deleted: true });
    },
    async claim(id, key) {
      const taken = claims.get(id) ?? new Set();
      claims.set(id, taken);
      return !taken.has(key) && !!taken.add(key);
    },
  };
}

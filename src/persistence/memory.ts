import type { SavedMessage } from "../message/saved.ts";
import { matchesSearch, getSearchWords, paginateChats } from "../message/search.ts";
import { createListeners } from "../utils/listeners.ts";
import { provideSaver } from "./late-saver.ts";
import { createSaver } from "./saver.ts";
import { noticeOf, type ChatChange, type ChatDeletion, type ChatStorage, type SavedChat } from "./types.ts";

type Entry = { head: Omit<SavedChat, "messages">; messages: Map<string, SavedMessage>; givenTitle?: string };

/** Keeps chats in memory, until the page closes. */
export function memoryStorage(): ChatStorage {
  provideSaver(createSaver);
  const chats = new Map<string, Entry>();
  const claims = new Map<string, Set<string>>();
  const changes = createListeners<ChatChange | ChatDeletion>();
  return {
    subscribe: changes.subscribe,
    async list(query) {
      const needle = getSearchWords(query?.search);
      const found = [...chats.values()].filter(({ head, messages }) =>
        matchesSearch(needle, head.title, messages.values()),
      );
      return paginateChats(
        found.map(({ head }) => head),
        query,
      );
    },
    async rename(id, title) {
      const entry = chats.get(id);
      if (!entry) return;
      chats.set(id, { ...entry, head: { ...entry.head, title }, givenTitle: title });
      changes.emit(noticeOf(id, title));
    },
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
      const givenTitle = chats.get(head.id)?.givenTitle;
      chats.set(head.id, { head: { ...head, title: givenTitle ?? head.title }, messages, givenTitle });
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

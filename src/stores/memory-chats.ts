import { matchesSearch, paginateChats } from "../message/search.ts";
import { cloneAsJSON } from "../utils/json.ts";
import { createHistoryStore } from "../server/history/history-store.ts";
import type { ChatHead, HistoryStore, StoredChat, StoredMessage } from "../server/history/store.ts";

type Entry = { stamp: string; head: ChatHead; messages: Map<string, StoredMessage> };

/** Keeps chats in this process's memory, with no limit, until it ends: for trying things out, and for tests. */
export function memoryChats(): HistoryStore {
  const owners = new Map<string, Map<string, Entry>>();
  return createHistoryStore({
    async read(owner, id, only) {
      const entry = owners.get(owner)?.get(id);
      const messages = [...(entry?.messages.values() ?? [])].filter(
        ({ message }) => only?.includes(message.id) ?? true,
      );
      return entry && (cloneAsJSON({ ...entry, messages }) as StoredChat);
    },
    async write(owner, id, { after, stamp, head, put, remove }) {
      const chats = owners.get(owner) ?? new Map<string, Entry>();
      if (chats.get(id)?.stamp !== after) return false;
      const messages = new Map(chats.get(id)?.messages);
      for (const gone of remove) messages.delete(gone);
      for (const { message } of put) messages.set(message.message.id, cloneAsJSON(message) as StoredMessage);
      owners.set(owner, chats.set(id, { stamp, head, messages }));
      return true;
    },
    async list(owner, query) {
      const found = [...(owners.get(owner) ?? [])].filter(([, { head, messages }]) =>
        matchesSearch(query.search ?? "", head.title, messages.values()),
      );
      return paginateChats(
        found.map(([id, { head }]) => ({ ...head, id })),
        query,
      );
    },
    async delete(owner, id) {
      if (id !== undefined) owners.get(owner)?.delete(id);
      if (id === undefined || !owners.get(owner)?.size) owners.delete(owner);
    },
  });
}

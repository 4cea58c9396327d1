import { paginateChats } from "../message/search.ts";
import type { ResultRow } from "../server/history/database.ts";
import { createHistoryStore } from "../server/history/history-store.ts";
import { MemoryRows } from "../server/history/memory-rows.ts";
import type { HistoryStore } from "../server/history/types.ts";

type OwnerData = {
  chats: Map<string, MemoryRows>;
  /** By chat and operation, oldest first. */
  results: Map<string, ResultRow>;
};

const toResultKey = (chatId: string, opId: string) => JSON.stringify([chatId, opId]);

/** Keeps chats in this process's memory, with no limit, until it ends: for trying things out, and for tests. */
export function memoryChats(): HistoryStore {
  const owners = new Map<string, OwnerData>();

  function getOwnerData(owner: string): OwnerData {
    const data = owners.get(owner) ?? { chats: new Map(), results: new Map() };
    owners.set(owner, data);
    return data;
  }

  function addResults(owner: string, chatId: string, added: ResultRow[]): void {
    const { results } = getOwnerData(owner);
    for (const [key, { expiresAt }] of results) {
      if (expiresAt > Date.now()) break;
      results.delete(key);
    }
    for (const result of added) results.set(toResultKey(chatId, result.opId), result);
  }

  return createHistoryStore({
    async read(owner, chatId, query) {
      const data = owners.get(owner);
      const results = query.opIds.flatMap((opId) => data?.results.get(toResultKey(chatId, opId)) ?? []);
      const rows = data?.chats.get(chatId)?.read(query) ?? { chat: undefined, messages: [], chunks: [] };
      return { now: Date.now(), ...rows, results };
    },
    async write(owner, chatId, change) {
      const { chats, results } = getOwnerData(owner);
      if (chats.get(chatId)?.chat.etag !== change.expectedEtag) return false;
      const opId = change.results[0]?.opId;
      if (!chats.has(chatId) && opId !== undefined && results.has(toResultKey(chatId, opId))) return false;
      const rows = chats.get(chatId) ?? new MemoryRows(change.chat);
      rows.write(change);
      chats.set(chatId, rows);
      addResults(owner, chatId, change.results);
      return true;
    },
    async list(owner, { words, after, limit }) {
      const chats = owners.get(owner)?.chats ?? new Map<string, MemoryRows>();
      const matches = [...chats].filter(([, rows]) => words.every((word) => rows.contains(word)));
      const summaries = matches.map(([id, { chat }]) => ({ id, title: "", updatedAt: chat.updatedAt }));
      const page = paginateChats(summaries, { after: after && { ...after, title: "" }, limit });
      const rows = page.flatMap(({ id }) => {
        const chat = chats.get(id)?.chat;
        return chat ? { id, metadata: chat.metadata } : [];
      });
      return { now: Date.now(), chats: rows };
    },
    addResults: async (owner, chatId, results) => addResults(owner, chatId, results),
    async delete(owner, chatId) {
      owners.get(owner)?.chats.delete(chatId);
    },
    async deleteAll(owner) {
      owners.delete(owner);
    },
    async getBytes(owner) {
      const chats = [...(owners.get(owner)?.chats.values() ?? [])];
      return chats.reduce((sum, { chat }) => sum + chat.bytes, 0);
    },
  });
}

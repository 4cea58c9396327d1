import type { ChatQuery, SavedChat } from "../../message/saved.ts";
import { normalizeQuery } from "../../message/search.ts";
import {
  MAX_ID_LENGTH,
  MAX_SEARCH_LENGTH,
  MAX_TITLE_LENGTH,
  type ChatTable,
  type HistoryStore,
  type StoredChat,
} from "./store.ts";
import { checkVersion, updateChat } from "./update.ts";
import { asItStands } from "./writers.ts";

function ownerKey(owner: unknown): string {
  const key = Number.isFinite(owner) ? String(owner) : owner;
  if (key && typeof key === "string" && key.length <= MAX_ID_LENGTH) return key;
  throw new TypeError(`A chat's owner must be a number, or text of 1 to ${MAX_ID_LENGTH} characters.`);
}

function chatKey(id: unknown): string {
  if (typeof id === "string") return id;
  throw new TypeError("A chat's id must be text.");
}

export function shorten(text: string, length: number): string {
  return text.length > length ? text.slice(0, length).replace(/[\ud800-\udbff]$/, "") : text;
}

function toSavedChat(id: string, { head, messages }: StoredChat): SavedChat {
  const { version, title, updatedAt, leafId, life } = head;
  const saved = messages.map((stored) => {
    // The other fields are the server's own.
    const { message, parentId, createdAt, revision, queued, run } = asItStands(stored);
    return { message, parentId, createdAt, revision, ...(queued && { queued }), ...(run && { run }) };
  });
  return { version, id, title, updatedAt, leafId, life, messages: saved.sort((a, b) => a.createdAt - b.createdAt) };
}

function checkedQuery({ search, limit, after }: ChatQuery): ChatQuery {
  return {
    search: shorten(normalizeQuery(search), MAX_SEARCH_LENGTH),
    limit: limit === undefined || !(limit < 2 ** 31) ? undefined : Math.max(0, Math.floor(limit)),
    after,
  };
}

export function createHistoryStore(table: ChatTable): HistoryStore {
  return {
    ...(table.writeEveryMs && { writeEveryMs: table.writeEveryMs }),
    read: async (owner, id, only) => table.read(ownerKey(owner), id, only),
    write: async (owner, id, change) => table.write(ownerKey(owner), id, change),
    async load(owner, id) {
      const chat = await table.read(ownerKey(owner), chatKey(id));
      return chat && toSavedChat(id, checkVersion(chat));
    },
    list: async (owner, query = {}) => table.list(ownerKey(owner), checkedQuery(query)),
    async rename(owner, id, title) {
      await updateChat({ store: table, owner: ownerKey(owner), id: chatKey(id) }, { only: [] }, (chat) => {
        if (chat.exists) chat.head = { ...chat.head, title: shorten(title, MAX_TITLE_LENGTH), titledBy: "user" };
      });
    },
    delete: async (owner, id) => table.delete(ownerKey(owner), chatKey(id)),
    deleteAll: async (owner) => table.delete(ownerKey(owner)),
  };
}

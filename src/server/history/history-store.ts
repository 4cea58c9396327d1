import type { ChatQuery, ChatSummary } from "../../message/saved.ts";
import { foldCase, toStorableText } from "../../message/search-text.ts";
import { MAX_SEARCH_LENGTH, normalizeSearchWord, splitQuery } from "../../message/search.ts";
import { truncateText } from "../../utils/truncate-text.ts";
import { escapeKey, unescapeKey, type ChatRef } from "./chat-reader.ts";
import type { HistoryDatabase } from "./database.ts";
import { isExpired } from "./leases.ts";
import { MAX_ID_LENGTH, MAX_TITLE_LENGTH } from "./limits.ts";
import { loadChat } from "./pull.ts";
import type { ChatMetadata } from "./records.ts";
import { updateChat } from "./transaction.ts";
import type { HistoryStore } from "./types.ts";
import type { Version1Database } from "./version-1-database.ts";
import { readWholeChat, writeWholeChat } from "./whole-chat-access.ts";

const MAX_LIST_LENGTH = 2 ** 31 - 1;
const DATABASE_METHODS = ["read", "write", "list", "addResults", "delete", "deleteAll", "getBytes"] as const;

/** A store's `read` and `write`, as values to compare and never to call. */
type WholeChatMethods = Record<"read" | "write", object>;

/** The database behind each store's `read` and `write`. A copy of a store, as from `{ ...store }`, has the same two. */
const databases = new WeakMap<object, Version1Database>();

/** Returns the database behind a store, unless the store has a `read` or `write` of its own, which must then be used. */
export function findDatabase(store: WholeChatMethods): Version1Database | undefined {
  const database = databases.get(store.read);
  return database === databases.get(store.write) ? database : undefined;
}

const UNDERLYING_DATABASE = Symbol.for("octet-chat.history-database");

/** Returns the database below a store from `createHistoryStore`, also if the app has wrapped its `read` or `write`. */
export function findUnderlyingDatabase(store: HistoryStore): Version1Database | undefined {
  return (store as { [UNDERLYING_DATABASE]?: Version1Database })[UNDERLYING_DATABASE];
}

export function validateOwner(owner: unknown): string {
  const key = Number.isFinite(owner) ? String(owner) : owner;
  if (key && typeof key === "string" && key.length <= MAX_ID_LENGTH) return key;
  throw new TypeError(`A chat's owner must be a number, or text of 1 to ${MAX_ID_LENGTH} characters.`);
}

/**
 * Creates a `HistoryStore` on a database of your choice. Check it with `testHistoryStore` from `octet-chat/testing`.
 *
 * @example
 * const store = createHistoryStore({ read, write, list, addResults, delete: deleteChat, deleteAll, getBytes });
 */
export function createHistoryStore(database: HistoryDatabase): HistoryStore {
  for (const name of DATABASE_METHODS) {
    if (typeof database?.[name] !== "function")
      throw new TypeError(`createHistoryStore() needs a \`${name}\` function.`);
  }

  function getRef(owner: unknown, id: unknown): ChatRef {
    if (typeof id !== "string") throw new TypeError("A chat's id must be text.");
    return { database, owner: validateOwner(owner), id };
  }

  const store: HistoryStore = {
    ...(database.writeEveryMs && { writeEveryMs: database.writeEveryMs }),
    load: async (owner, id) => loadChat(getRef(owner, id)),
    list: async (owner, query = {}) => listChats(database, validateOwner(owner), query),
    async rename(owner, id, title) {
      await updateChat(getRef(owner, id), {}, (chat) => {
        if (!chat.cursor) return;
        chat.metadata = { ...chat.metadata, title: truncateText(title, MAX_TITLE_LENGTH), titledBy: "user" };
      });
    },
    async delete(owner, id) {
      const ref = getRef(owner, id);
      await database.delete(escapeKey(ref.owner), escapeKey(ref.id));
    },
    deleteAll: async (owner) => database.deleteAll(escapeKey(validateOwner(owner))),
    read: async (owner, id, only) => readWholeChat(getRef(owner, id), only),
    write: async (owner, id, change) => writeWholeChat(getRef(owner, id), change),
  };
  const methods: WholeChatMethods = store;
  databases.set(methods.read, database).set(methods.write, database);
  return Object.assign(store, { [UNDERLYING_DATABASE]: database });
}

async function listChats(database: Version1Database, owner: string, query: ChatQuery): Promise<ChatSummary[]> {
  const { search, after, limit = MAX_LIST_LENGTH } = query;
  // A word of Markdown marks alone is empty once it is normalised.
  const words = splitQuery(search).filter(normalizeSearchWord);
  const { now, chats } = await database.list(escapeKey(owner), {
    words: words.map(normalizeSearchWord),
    ...(database.readVersion1 && { version1Words: words.map(toVersion1Word) }),
    after: after && { updatedAt: after.updatedAt, id: escapeKey(after.id) },
    limit: limit < MAX_LIST_LENGTH ? Math.max(0, Math.floor(limit)) : MAX_LIST_LENGTH,
  });
  return chats.map(({ id, metadata }) => {
    // A chat in format version 1 has no leases here.
    const { title, updatedAt, leases } = JSON.parse(metadata) as Pick<ChatMetadata, "title" | "updatedAt"> &
      Partial<ChatMetadata>;
    const isRunning = leases?.some((lease) => !isExpired(lease, now));
    return { id: unescapeKey(id), title, updatedAt, ...(isRunning && { running: true }) };
  });
}

function toVersion1Word(word: string): string {
  return toStorableText(truncateText(foldCase(word), MAX_SEARCH_LENGTH));
}

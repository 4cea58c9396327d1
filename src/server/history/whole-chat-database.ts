// Lets the route use a `HistoryStore` that only reads and writes whole chats, as those written for version 0.2.0 do. The
// chat is converted to rows in memory, and changed rows are converted back. What such a store has no field for, such as
// the chat's version and the results of operations, is kept as one JSON string among the chat's `claims`.
import { ExpiringMap } from "../../utils/expiring-map.ts";
import { isObject, tryParse } from "../../utils/json.ts";
import { unescapeKey } from "./chat-reader.ts";
import { joinChunks } from "./content.ts";
import type { DatabaseQuery, DatabaseRows, DatabaseWrite, ResultRow } from "./database.ts";
import { findUnderlyingDatabase } from "./history-store.ts";
import { MemoryRows } from "./memory-rows.ts";
import { toRecord } from "./message-rows.ts";
import type { ChatMetadata, MessageHeader } from "./records.ts";
import type { ChatHead, HistoryStore, StoredChat, StoredMessage } from "./types.ts";
import type { Version1Database } from "./version-1-database.ts";
import { toChatHead, toMemoryRows, toMetadata, toStoredMessage } from "./version-1.ts";

type Results = [opId: string, result: string][];

/** The state that format version 1 has no field for. `stamp` is that of the write which stored it. */
type SyncState = { stamp: string; chatVersion: number; leases: ChatMetadata["leases"]; results: Results };

type CachedChat = { rows: MemoryRows; messages: Map<string, StoredMessage>; results: Results };

const SYNC_STATE_PREFIX = "sync:";
const KEPT_RESULTS = 100;
const CACHE_BYTES = 32 * 2 ** 20;
const CACHE_MS = 600_000;
const REMEMBERED_CHATS = 1000;
const REMEMBERED_MS = 86_400_000;

const adapters = new WeakMap<HistoryStore, WholeChatDatabase>();

export function getWholeChatDatabase(store: HistoryStore): Version1Database {
  const adapter = adapters.get(store) ?? new WholeChatDatabase(store);
  adapters.set(store, adapter);
  return adapter;
}

class WholeChatDatabase implements Version1Database {
  readonly #store: HistoryStore;
  /** If the store is a built-in one that the app has wrapped, its database still has the clock, the results and the sizes. */
  readonly #underlying: Version1Database | undefined;
  /** Converted chats. One is used only while the store still has its stamp. */
  readonly #cache = new ExpiringMap<CachedChat>(CACHE_BYTES);
  /** A deleted chat takes its results with it, so this process remembers the latest. */
  readonly #recentResults = new ExpiringMap<Results>(REMEMBERED_CHATS);

  constructor(store: HistoryStore) {
    this.#store = store;
    this.#underlying = findUnderlyingDatabase(store);
  }

  async read(owner: string, chatId: string, query: DatabaseQuery): Promise<DatabaseRows> {
    const chat = await this.#load(owner, chatId);
    const known = new Map([...(this.#recentResults.get(toKey(owner, chatId)) ?? []), ...(chat?.results ?? [])]);
    const shared = await this.#underlying?.read(owner, chatId, { messages: { ids: [] }, contentIds: [], opIds: query.opIds });
    for (const { opId, result } of shared?.results ?? []) known.set(opId, result);
    const results = query.opIds.flatMap((opId) => {
      const result = known.get(opId);
      return result === undefined ? [] : { opId, result };
    });
    return { now: shared?.now ?? Date.now(), chat: undefined, messages: [], chunks: [], ...chat?.rows.read(query), results };
  }

  async write(owner: string, chatId: string, change: DatabaseWrite): Promise<boolean> {
    const key = toKey(owner, chatId);
    const cached = this.#cache.get(key);
    const isCached = cached?.rows.chat.etag === change.expectedEtag;
    const before = isCached || change.expectedEtag === undefined ? cached : await this.#load(owner, chatId);
    const chat = change.expectedEtag === undefined ? undefined : before;
    if (chat?.rows.chat.etag !== change.expectedEtag) return false;

    const metadata = JSON.parse(change.chat.metadata) as ChatMetadata;
    const rows = chat?.rows.clone() ?? new MemoryRows(change.chat);
    rows.write(change);
    const results = addResults(chat?.results ?? [], change.results);
    const changed = toStoredMessages(rows, change, metadata);
    const remove = change.removedMessageIds.map(unescapeKey);
    const isWritten = await this.#store.write(unescapeKey(owner), unescapeKey(chatId), {
      after: change.expectedEtag,
      stamp: change.chat.etag,
      head: toHead(metadata, change.chat.etag, results),
      put: changed.map((message) => ({ message, before: chat?.messages.get(message.message.id) })),
      remove,
    });
    if (!isWritten) return false;

    const messages = new Map(chat?.messages);
    for (const id of remove) messages.delete(id);
    for (const message of changed) messages.set(message.message.id, message);
    this.#cache.set(key, { rows, messages, results }, CACHE_MS, rows.chat.bytes);
    await this.addResults(owner, chatId, change.results);
    return true;
  }

  async addResults(owner: string, chatId: string, results: ResultRow[]): Promise<void> {
    const key = toKey(owner, chatId);
    this.#recentResults.set(key, addResults(this.#recentResults.get(key) ?? [], results), REMEMBERED_MS);
    if (results.length > 0) await this.#underlying?.addResults(owner, chatId, results);
  }

  async getBytes(owner: string): Promise<number> {
    return this.#underlying?.getBytes(owner) ?? throwUnsupported();
  }

  // The route calls the store's own `list` and `delete`.
  readonly list = throwUnsupported;
  readonly delete = throwUnsupported;
  readonly deleteAll = throwUnsupported;

  async #load(owner: string, chatId: string): Promise<CachedChat | undefined> {
    const key = toKey(owner, chatId);
    const cached = this.#cache.get(key);
    if (cached) {
      const current = await this.#store.read(unescapeKey(owner), unescapeKey(chatId), []);
      if (!current) return undefined;
      if (current.stamp === cached.rows.chat.etag) return cached;
    }
    const stored = await this.#store.read(unescapeKey(owner), unescapeKey(chatId));
    const chat = stored && convert(stored);
    if (chat) this.#cache.set(key, chat, CACHE_MS, chat.rows.chat.bytes);
    return chat;
  }
}

function throwUnsupported(): never {
  throw new Error("A store that works on whole chats does this by its own methods.");
}

function toKey(owner: string, chatId: string): string {
  return JSON.stringify([owner, chatId]);
}

function addResults(results: Results, added: ResultRow[]): Results {
  return [...results, ...added.map(({ opId, result }): Results[number] => [opId, result])].slice(-KEPT_RESULTS);
}

function convert(stored: StoredChat): CachedChat {
  const { claims } = stored.head;
  const json = claims.findLast((claim) => claim.startsWith(SYNC_STATE_PREFIX))?.slice(SYNC_STATE_PREFIX.length);
  const parsed = json === undefined ? undefined : tryParse(json);
  const state = isObject(parsed) && Array.isArray(parsed.results) ? (parsed as SyncState) : undefined;
  // The store's own `rename`, or a 0.2.0 server, has written since.
  const chatVersion = state?.stamp === stored.stamp ? state.chatVersion : (state?.chatVersion ?? 0) + 1;
  const base = toMetadata(stored);
  const metadata: ChatMetadata = {
    ...base,
    claims: claims.filter((claim) => !claim.startsWith(SYNC_STATE_PREFIX)),
    leases: [...base.leases, ...(state?.leases ?? [])],
    chatVersion,
    // It is unknown which messages changed when, so a page with an older copy gets the whole chat.
    oldestSyncVersion: state?.stamp === stored.stamp ? chatVersion : chatVersion + 1,
    convertedFrom: undefined,
  };
  const messages = new Map(stored.messages.map((message) => [message.message.id, message]));
  return { rows: toMemoryRows(stored, metadata), messages, results: state?.results ?? [] };
}

function toHead(metadata: ChatMetadata, stamp: string, results: Results): ChatHead {
  const leases = metadata.leases.filter(({ holder }) => holder === "browser");
  const state: SyncState = { stamp, chatVersion: metadata.chatVersion, leases, results };
  return { ...toChatHead(metadata), claims: [...metadata.claims, SYNC_STATE_PREFIX + JSON.stringify(state)] };
}

/** Returns the messages that a write changes. It leaves out those of which only the position has changed. */
function toStoredMessages(rows: MemoryRows, change: DatabaseWrite, metadata: ChatMetadata): StoredMessage[] {
  const changed = change.messages.filter(({ chatVersion }) => chatVersion === metadata.chatVersion);
  const contentIds = changed.map(({ id }) => id);
  const slots = joinChunks(rows.read({ messages: { ids: [] }, contentIds, opIds: [] }).chunks);
  return changed.map(({ id, header }) => {
    const { node } = toRecord(JSON.parse(header) as MessageHeader, slots.get(id));
    return toStoredMessage(node, metadata);
  });
}

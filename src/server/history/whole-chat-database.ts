// Lets the route use a `HistoryStore` that only reads and writes whole chats, as those written for version 0.2.0 do. The
// chat is converted to rows in memory, and changed rows are converted back. What such a store has no field for, such as
// the chat's version and the results of operations, is kept as one JSON string among the chat's `claims`.
import { ExpiringMap } from "../../utils/expiring-map.ts";
import { isObject, tryParse } from "../../utils/json.ts";
import { unescapeKey } from "./chat-reader.ts";
import { RESULT_LIFETIME_MS } from "./commit.ts";
import { joinChunks } from "./content.ts";
import { SEARCH_SLOT, type DatabaseQuery, type DatabaseRows, type DatabaseWrite, type ResultRow } from "./database.ts";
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

type CachedChat = { rows: MemoryRows; results: Results };

/** What the requests to one store share. */
type SharedState = {
  /** Converted chats. One is used only while the store still has its stamp. */
  cache: ExpiringMap<CachedChat>;
  /** A deleted chat takes its results with it, so this process remembers the latest. */
  recentResults: ExpiringMap<Results>;
};

const SYNC_STATE_PREFIX = "sync:";
/** A store may put each id that it is asked for into a parameter of its own, and D1 allows 100. */
const MAX_READ_IDS = 50;
const KEPT_RESULTS = 100;
const CACHE_BYTES = 32 * 2 ** 20;
const CACHE_MS = 600_000;
const REMEMBERED_CHATS = 1000;
const REMEMBERED_MS = 86_400_000;

const sharedStates = new WeakMap<HistoryStore, SharedState>();

/** Returns a database for one request, which works on one chat. */
export function createWholeChatDatabase(store: HistoryStore): Version1Database {
  const shared = sharedStates.get(store) ?? {
    cache: new ExpiringMap<CachedChat>(CACHE_BYTES),
    recentResults: new ExpiringMap<Results>(REMEMBERED_CHATS),
  };
  sharedStates.set(store, shared);
  return new WholeChatDatabase(store, shared);
}

class WholeChatDatabase implements Version1Database {
  readonly #store: HistoryStore;
  /** If the store is a built-in one that the app has wrapped, its database still has the clock, the results and the sizes. */
  readonly #underlying: Version1Database | undefined;
  readonly #cache: SharedState["cache"];
  readonly #recentResults: SharedState["recentResults"];
  /** A request reads its chat many times, and must not convert it each time even if it is too large for the cache. */
  #chat: CachedChat | undefined;
  /** The messages of the latest write, which saves reading a running answer before each checkpoint. */
  #lastWrite: { stamp: string; messages: StoredMessage[] } | undefined;

  constructor(store: HistoryStore, { cache, recentResults }: SharedState) {
    this.#store = store;
    this.#underlying = findUnderlyingDatabase(store);
    this.#cache = cache;
    this.#recentResults = recentResults;
  }

  async read(owner: string, chatId: string, query: DatabaseQuery): Promise<DatabaseRows> {
    const chat = await this.#load(owner, chatId);
    const known = new Map([...(this.#recentResults.get(toKey(owner, chatId)) ?? []), ...(chat?.results ?? [])]);
    const shared = await this.#underlying?.read(owner, chatId, {
      messages: { ids: [] },
      contentIds: [],
      opIds: query.opIds,
    });
    for (const { opId, result } of shared?.results ?? []) known.set(opId, result);
    const results = query.opIds.flatMap((opId) => {
      const result = known.get(opId);
      return result === undefined ? [] : { opId, result };
    });
    return {
      now: shared?.now ?? Date.now(),
      chat: undefined,
      messages: [],
      chunks: [],
      ...chat?.rows.read(query),
      results,
    };
  }

  async write(owner: string, chatId: string, change: DatabaseWrite): Promise<boolean> {
    const { expectedEtag } = change;
    let chat = expectedEtag === undefined ? undefined : this.#chat;
    if (chat?.rows.chat.etag !== expectedEtag) chat = await this.#load(owner, chatId);
    if (chat?.rows.chat.etag !== expectedEtag) return false;

    const metadata = JSON.parse(change.chat.metadata) as ChatMetadata;
    const rows = chat?.rows.clone() ?? new MemoryRows(change.chat);
    rows.write({ ...change, chunks: change.chunks.filter(({ slot }) => slot !== SEARCH_SLOT) });
    const results = addResults(chat?.results ?? [], change.results);
    const changed = toStoredMessages(rows, change, metadata);
    const before = await this.#readStoredCopies(owner, chatId, changed, expectedEtag);
    if (!before) return false;
    const isWritten = await this.#store.write(unescapeKey(owner), unescapeKey(chatId), {
      after: expectedEtag,
      stamp: change.chat.etag,
      head: toHead(metadata, change.chat.etag, results),
      put: changed.map((message) => ({ message, before: before.get(message.message.id) })),
      remove: change.removedMessageIds.map(unescapeKey),
    });
    if (!isWritten) return false;

    this.#lastWrite = { stamp: change.chat.etag, messages: changed.filter(({ writer }) => writer) };
    this.#remember(owner, chatId, { rows, results });
    await this.addResults(owner, chatId, change.results);
    return true;
  }

  async addResults(owner: string, chatId: string, results: ResultRow[]): Promise<void> {
    const key = toKey(owner, chatId);
    this.#recentResults.set(key, addResults(this.#recentResults.get(key) ?? [], results), REMEMBERED_MS);
    if (results.length > 0) await this.#underlying?.addResults(owner, chatId, results);
  }

  async keepResults(owner: string, chatId: string): Promise<void> {
    const results = (await this.#load(owner, chatId))?.results ?? [];
    const expiresAt = Date.now() + RESULT_LIFETIME_MS;
    const rows = results.map(([opId, result]) => ({ opId, result, expiresAt }));
    await this.addResults(owner, chatId, rows);
  }

  async getBytes(owner: string): Promise<number> {
    return this.#underlying?.getBytes(owner) ?? throwUnsupported();
  }

  // The route calls the store's own `list` and `delete`.
  readonly list = throwUnsupported;
  readonly delete = throwUnsupported;
  readonly deleteAll = throwUnsupported;

  async #load(owner: string, chatId: string): Promise<CachedChat | undefined> {
    const known = [this.#chat, this.#cache.get(toKey(owner, chatId))].filter((chat) => chat !== undefined);
    if (known.length > 0) {
      const current = await this.#store.read(unescapeKey(owner), unescapeKey(chatId), []);
      // Emptying the list lets an outdated copy be collected while the new one is read.
      this.#chat = known.splice(0).find(({ rows }) => rows.chat.etag === current?.stamp);
      if (this.#chat || !current) return this.#chat;
    }
    const stored = await this.#store.read(unescapeKey(owner), unescapeKey(chatId));
    if (stored) this.#remember(owner, chatId, convert(stored));
    return stored && this.#chat;
  }

  #remember(owner: string, chatId: string, chat: CachedChat): void {
    this.#chat = chat;
    this.#cache.set(toKey(owner, chatId), chat, CACHE_MS, chat.rows.chat.bytes);
  }

  /**
   * Returns the stored copies of messages by id, or undefined if the chat no longer has `stamp`. They must be exactly as
   * the store has them, since it may write only what differs.
   */
  async #readStoredCopies(owner: string, chatId: string, messages: StoredMessage[], stamp: string | undefined) {
    const toMap = (copies: StoredMessage[]) => new Map(copies.map((copy) => [copy.message.id, copy]));
    const written = toMap(this.#lastWrite && this.#lastWrite.stamp === stamp ? this.#lastWrite.messages : []);
    const ids = messages.map(({ message }) => message.id);
    if (stamp === undefined || ids.every((id) => written.has(id))) return written;
    const only = ids.length <= MAX_READ_IDS ? ids : undefined;
    const stored = await this.#store.read(unescapeKey(owner), unescapeKey(chatId), only);
    return stored?.stamp === stamp ? toMap(stored.messages) : undefined;
  }
}

function throwUnsupported(): never {
  throw new Error("A store that works on whole chats does this by its own methods.");
}

function toKey(owner: string, chatId: string): string {
  return JSON.stringify([owner, chatId]);
}

function addResults(results: Results, added: ResultRow[]): Results {
  const byOpId = new Map(results);
  for (const { opId, result } of added) byOpId.set(opId, result);
  return [...byOpId].slice(-KEPT_RESULTS);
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
  return { rows: toMemoryRows(stored, metadata), results: state?.results ?? [] };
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

// The storage that keeps chats in IndexedDB. Its records have the keys ["chat", id] for a chat without its messages,
// ["message", id, messageId], ["title", id] for a title from `rename`, and ["claim", id, key].
import type { SavedMessage } from "../message/saved.ts";
import { getSearchWords, matchesSearch, paginateChats } from "../message/search.ts";
import { connect, getKeyRange, getResult } from "./indexed-db-connection.ts";
import { EXTRAS, type StorageExtras } from "./strategy.ts";
import { TabChannel } from "./tab-channel.ts";
import { createChangeNotice } from "./types.ts";
import type { ChatChange, ChatQuery, ChatStorage, ChatSummary, SavedChat } from "./types.ts";

const RECORD_KINDS = ["chat", "title", "message", "claim"];

const storagesByName = new Map<string, ChatStorage>();

/**
 * Keeps chats in the browser's IndexedDB, and keeps tabs in step. A name always gives the same storage, so it can be
 * called while rendering. Give each user of a shared browser a name of their own.
 */
export function indexedDBStorage(name = "octet-chat"): ChatStorage {
  // On a server, one request must not share a storage with another.
  if (typeof indexedDB === "undefined") return createStorage(name);
  const storage = storagesByName.get(name) ?? createStorage(name);
  storagesByName.set(name, storage);
  return storage;
}

function createStorage(name: string): ChatStorage & { [EXTRAS]: StorageExtras } {
  const channel = new TabChannel(`octet-chat:${name}`);
  /** The chats that this page has seen, which must be reported as deleted if the whole database is. */
  const knownIds = new Set<string>();
  /** The chats in another format. A page's last write cannot read first, so it must know to leave them alone. */
  const foreignIds = new Set<string>();
  const database = connect(name, () => {
    for (const id of knownIds) channel.emitInThisTab({ id, deleted: true });
    knownIds.clear();
  });

  async function save(change: ChatChange, options?: { leaving?: boolean }): Promise<void> {
    knownIds.add(change.id);
    if (options?.leaving && !foreignIds.has(change.id)) {
      const committed = database.writeBeforeLeaving((store) => writeChange(store, change));
      channel.emitToOtherTabs(change);
      return committed;
    }
    if ((await database.write((store) => writeIfNewer(store, change))) === "another format") {
      foreignIds.add(change.id);
      throw new Error("It is stored in another format.");
    }
    channel.emit(change);
  }

  return {
    [EXTRAS]: { durableSave: save, database },
    name,
    save,
    subscribe: (listener) => channel.subscribe(listener),
    load(id) {
      knownIds.add(id);
      return database.read((store) => readChat(store, id));
    },
    async list(query = {}) {
      const chats = (await database.read((store) => listChats(store, query))) ?? [];
      // One report is enough to make a list refetch.
      if (chats[0]) knownIds.add(chats[0].id);
      return chats;
    },
    async rename(id, title) {
      await database.write(async (store) => {
        const exists = (await getResult(store.count(["chat", id]))) > 0;
        // The title has a key of its own, which no save overwrites.
        if (exists) store.put(title, ["title", id]);
      });
      channel.emit(createChangeNotice(id, title));
    },
    async delete(id) {
      await database.write((store) => {
        for (const kind of RECORD_KINDS) store.delete(getKeyRange(kind, id));
      });
      channel.emit({ id, deleted: true });
    },
    claim: (id, key) =>
      database.write(async (store) => {
        const isTaken = (await getResult(store.count(["claim", id, key]))) > 0;
        if (!isTaken) store.put(1, ["claim", id, key]);
        return !isTaken;
      }),
  };
}

function readMessages(store: IDBObjectStore, id: string): Promise<SavedMessage[]> {
  return getResult<SavedMessage[]>(store.getAll(getKeyRange("message", id)));
}

async function readChat(store: IDBObjectStore, id: string): Promise<SavedChat | undefined> {
  const [fields, title, messages] = await Promise.all([
    getResult<SavedChat | undefined>(store.get(["chat", id])),
    getResult<string | undefined>(store.get(["title", id])),
    readMessages(store, id),
  ]);
  if (fields === undefined && messages.length === 0) return undefined;
  return { ...fields, ...(title !== undefined && { title }), messages } as SavedChat;
}

function writeChange(store: IDBObjectStore, { messages, removed, ...fields }: ChatChange): void {
  store.put(fields, ["chat", fields.id]);
  for (const messageId of removed) store.delete(["message", fields.id, messageId]);
  for (const saved of messages) store.put(saved, ["message", fields.id, saved.message.id]);
}

/** Writes a change without the messages whose stored copies have a higher revision. */
async function writeIfNewer(store: IDBObjectStore, change: ChatChange): Promise<"saved" | "another format"> {
  const { id, messages } = change;
  const [fields, ...stored] = await Promise.all([
    getResult<SavedChat | undefined>(store.get(["chat", id])),
    ...messages.map(({ message }) => getResult<SavedMessage | undefined>(store.get(["message", id, message.id]))),
  ]);
  // Another tab may run a newer release.
  if (fields !== undefined && fields?.version !== change.version) return "another format";
  const newer = messages.filter(({ revision }, index) => revision >= (stored[index]?.revision ?? 0));
  writeChange(store, { ...change, messages: newer });
  return "saved";
}

/** Returns the records of one kind, by the id of their chat. */
async function readRecords<Value>(store: IDBObjectStore, kind: string): Promise<Map<string, Value>> {
  const range = getKeyRange(kind);
  const [keys, values] = await Promise.all([
    getResult(store.getAllKeys(range)),
    getResult<Value[]>(store.getAll(range)),
  ]);
  return new Map(values.map((value, index) => [(keys[index] as [kind: string, id: string])[1], value]));
}

async function listChats(
  store: IDBObjectStore,
  { search, after, limit = Infinity }: ChatQuery,
): Promise<ChatSummary[]> {
  const [records, titles] = await Promise.all([
    readRecords<Partial<ChatSummary> | null>(store, "chat"),
    readRecords<string>(store, "title"),
  ]);
  // A damaged chat is listed too, so that it can be deleted.
  const chats = [...records].map(([id, record]) => ({
    id,
    title: titles.get(id) ?? (typeof record?.title === "string" ? record.title : ""),
    updatedAt: Number(record?.updatedAt) || 0,
  }));
  const words = getSearchWords(search);
  const found: ChatSummary[] = [];
  for (const chat of paginateChats(chats, { after })) {
    if (found.length >= limit) break;
    // The messages are read only if the title alone does not match.
    const isMatch =
      matchesSearch(words, chat.title) || matchesSearch(words, chat.title, await readMessages(store, chat.id));
    if (isMatch) found.push(chat);
  }
  return found;
}

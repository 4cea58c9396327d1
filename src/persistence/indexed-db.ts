import type { SavedMessage } from "../message/saved.ts";
import { matchesSearch, getSearchWords, paginateChats } from "../message/search.ts";
import { createListeners } from "../utils/listeners.ts";
import { connect, resultOf } from "./indexed-db-connection.ts";
import { provideSaver } from "./late-saver.ts";
import { createSaver } from "./saver.ts";
import {
  noticeOf,
  type ChatChange,
  type ChatDeletion,
  type ChatQuery,
  type ChatStorage,
  type ChatSummary,
  type SavedChat,
} from "./types.ts";

const opened = new Map<string, ChatStorage>();

// Keys are ["chat", id], ["title", id], ["message", id, messageId] and ["claim", id, key]. An array sorts after every string.
const under = (...prefix: string[]) => IDBKeyRange.bound(prefix, [...prefix, []]);

/**
 * Keeps chats in the browser's IndexedDB, and keeps tabs in step. A name always gives the same storage, so it can be
 * called while rendering. Give each user of a shared browser a name of their own.
 */
export function indexedDBStorage(name = "octet-chat"): ChatStorage {
  provideSaver(createSaver);
  // On a server, one page's storage is nothing to the next.
  if (typeof indexedDB === "undefined") return open(name);
  return opened.get(name) ?? opened.set(name, open(name)).get(name)!;
}

function put(store: IDBObjectStore, { messages, removed, ...head }: ChatChange) {
  store.put(head, ["chat", head.id]);
  for (const messageId of removed) store.delete(["message", head.id, messageId]);
  for (const saved of messages) store.put(saved, ["message", head.id, saved.message.id]);
}

async function putNewer(store: IDBObjectStore, change: ChatChange) {
  const { id, messages } = change;
  const [head, ...stored] = await Promise.all([
    resultOf<SavedChat | undefined>(store.get(["chat", id])),
    ...messages.map(({ message }) => resultOf<SavedMessage | undefined>(store.get(["message", id, message.id]))),
  ]);
  // Another tab may run a newer release.
  if (head !== undefined && head?.version !== change.version) return "another format";
  put(store, {
    ...change,
    messages: messages.filter(({ revision }, index) => revision >= (stored[index]?.revision ?? 0)),
  });
  return "saved";
}

async function entriesOf<Value>(store: IDBObjectStore, kind: string): Promise<Map<string, Value>> {
  const [keys, values] = await Promise.all([
    resultOf(store.getAllKeys(under(kind))),
    resultOf<Value[]>(store.getAll(under(kind))),
  ]);
  return new Map(values.map((value, index) => [(keys[index] as string[])[1]!, value]));
}

async function listIn(store: IDBObjectStore, { search, after, limit = Infinity }: ChatQuery): Promise<ChatSummary[]> {
  const [heads, titles] = await Promise.all([
    entriesOf<Partial<ChatSummary> | null>(store, "chat"),
    entriesOf<string>(store, "title"),
  ]);
  // A damaged chat is listed too, so that it can be deleted.
  const chats = [...heads].map(([id, head]) => ({
    id,
    title: titles.get(id) ?? (typeof head?.title === "string" ? head.title : ""),
    updatedAt: Number(head?.updatedAt) || 0,
  }));
  const needle = getSearchWords(search);
  const found: ChatSummary[] = [];
  for (const chat of paginateChats(chats, { after })) {
    if (found.length >= limit) break;
    const messages = () => resultOf<SavedMessage[]>(store.getAll(under("message", chat.id)));
    if (matchesSearch(needle, chat.title) || matchesSearch(needle, chat.title, await messages())) found.push(chat);
  }
  return found;
}

function open(name: string): ChatStorage {
  const changes = createListeners<ChatChange | ChatDeletion>();
  /** The chats that this page has met, and must be told of if the database goes. */
  const known = new Set<string>();
  /** The last write of a page cannot look first, so it must know which records are not ours to write. */
  const foreign = new Set<string>();
  const database = connect(name, () => {
    for (const id of known) changes.emit({ id, deleted: true });
    known.clear();
  });
  let channel: BroadcastChannel | undefined;

  function otherTabs() {
    if (!channel && typeof BroadcastChannel !== "undefined") {
      channel = new BroadcastChannel(`octet-chat:${name}`);
      channel.addEventListener("message", ({ data }) => changes.emit(data as ChatChange));
      // A message to a page that is kept for Back would end it.
      globalThis.addEventListener?.("pagehide", closeChannel);
      globalThis.addEventListener?.("pageshow", otherTabs);
    }
    return channel;
  }

  function closeChannel() {
    channel?.close();
    channel = undefined;
  }

  function announce(change: ChatChange | ChatDeletion) {
    changes.emit(change);
    otherTabs()?.postMessage(change);
  }

  return {
    name,
    subscribe(listener) {
      otherTabs();
      return changes.subscribe(listener);
    },
    load: (id) =>
      database.read(async (store) => {
        known.add(id);
        const [head, title, messages] = await Promise.all([
          resultOf<SavedChat | undefined>(store.get(["chat", id])),
          resultOf<string | undefined>(store.get(["title", id])),
          resultOf<SavedMessage[]>(store.getAll(under("message", id))),
        ]);
        return head === undefined && !messages.length
          ? undefined
          : ({ ...head, ...(title !== undefined && { title }), messages } as SavedChat);
      }),
    async list(query = {}) {
      const chats = (await database.read((store) => listIn(store, query))) ?? [];
      // One is enough to make a list read again.
      if (chats[0]) known.add(chats[0].id);
      return chats;
    },
    async rename(id, title) {
      // Under a key of its own, which no save writes.
      await database.write(
        async (store) => (await resultOf(store.count(["chat", id]))) && store.put(title, ["title", id]),
      );
      announce(noticeOf(id, title));
    },
    async save(change, options) {
      known.add(change.id);
      if (options?.leaving && !foreign.has(change.id)) {
        const landed = database.writeLast((store) => put(store, change));
        channel?.postMessage(change);
        return landed;
      }
      if ((await database.write((store) => putNewer(store, change))) === "another format") {
        foreign.add(change.id);
        throw new Error("It is stored in another format.");
      }
      announce(change);
    },
    async delete(id) {
      await database.write((store) =>
        ["chat", "title", "message", "claim"].map((kind) => store.delete(under(kind, id))),
      );
      announce({ id, deleted: true });
    },
    claim: (id, key) =>
      database.write(
        async (store) => !(await resultOf(store.count(["claim", id, key]))) && !!store.put(1, ["claim", id, key]),
      ),
  };
}

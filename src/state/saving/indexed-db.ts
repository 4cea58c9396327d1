import { createStore, promisifyRequest } from "idb-keyval";
import { createListeners } from "../listeners.ts";
import { newestFirst } from "./newest-first.ts";
import type { ChatChange, ChatDeletion, ChatStorage, ChatSummary, SavedChat, SavedMessage } from "./types.ts";

const opened = new Map<string, ChatStorage>();

// Keys are ["chat", id], ["message", id, messageId] and ["claim", id, key]. An array sorts after every string.
const under = (...prefix: string[]) => IDBKeyRange.bound(prefix, [...prefix, []]);

/**
 * Keeps chats in the browser's IndexedDB, and keeps tabs in step. A name always gives the same storage, so it can be
 * called while rendering. Give each user of a shared browser a name of their own.
 */
export function indexedDBStorage(name = "octet-chat"): ChatStorage {
  // On a server, one page's storage is nothing to the next.
  if (typeof indexedDB === "undefined") return open(name);
  return opened.get(name) ?? opened.set(name, open(name)).get(name)!;
}

function open(name: string): ChatStorage {
  const withStore = createStore(name, "chats");
  const changes = createListeners<ChatChange | ChatDeletion>();
  let channel: BroadcastChannel | undefined;

  function otherTabs() {
    if (!channel && typeof BroadcastChannel !== "undefined") {
      channel = new BroadcastChannel(`octet-chat:${name}`);
      channel.addEventListener("message", ({ data }) => changes.emit(data as ChatChange));
    }
    return channel;
  }

  const write = <Result>(work: (store: IDBObjectStore) => Promise<Result>) =>
    withStore("readwrite", async (store) => (await Promise.all([work(store), promisifyRequest(store.transaction)]))[0]);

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
    load: async (id) =>
      withStore("readonly", async (store) => {
        const [head, messages] = await Promise.all([
          promisifyRequest<SavedChat | undefined>(store.get(["chat", id])),
          promisifyRequest<SavedMessage[]>(store.getAll(under("message", id))),
        ]);
        return head === undefined && !messages.length ? undefined : ({ ...head, messages } as SavedChat);
      }),
    list: async () =>
      withStore("readonly", async (store) => {
        const [keys, heads] = await Promise.all([
          promisifyRequest(store.getAllKeys(under("chat"))),
          promisifyRequest<(Partial<ChatSummary> | null)[]>(store.getAll(under("chat"))),
        ]);
        // A damaged chat is listed too, so that it can be deleted.
        return newestFirst(
          heads.map((head, index) => ({
            id: (keys[index] as string[])[1]!,
            title: typeof head?.title === "string" ? head.title : "",
            updatedAt: Number(head?.updatedAt) || 0,
          })),
        );
      }),
    async save(change) {
      const { messages, removed, ...head } = change;
      const { id } = head;
      await write(async (store) => {
        const [old, ...stored] = await Promise.all([
          promisifyRequest<SavedChat | undefined>(store.get(["chat", id])),
          ...messages.map(({ message }) =>
            promisifyRequest<SavedMessage | undefined>(store.get(["message", id, message.id])),
          ),
        ]);
        // Another tab may run a newer release.
        if (old !== undefined && old?.version !== head.version) throw new Error("It is stored in another format.");
        store.put(head, ["chat", id]);
        for (const messageId of removed) store.delete(["message", id, messageId]);
        messages.forEach((saved, index) => {
          if (saved.revision >= (stored[index]?.revision ?? 0)) store.put(saved, ["message", id, saved.message.id]);
        });
      });
      announce(change);
    },
    async delete(id) {
      await write(async (store) => ["chat", "message", "claim"].map((kind) => store.delete(under(kind, id))));
      announce({ id, deleted: true });
    },
    claim: async (id, key) =>
      write(
        async (store) =>
          !(await promisifyRequest(store.count(["claim", id, key]))) && !!store.put(1, ["claim", id, key]),
      ),
  };
}

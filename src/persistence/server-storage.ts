import type { HistoryCall } from "../message/edits.ts";
import type { ScopedList } from "../message/sync-protocol.ts";
import type { ConnectionOptions } from "../client/connect.ts";
import { createRandomId } from "../utils/random-id.ts";
import { callHistory, type HistoryConnection } from "./history-client.ts";
import { clearOutbox } from "./outbox.ts";
import { getScope } from "./scope.ts";
import { sendOutboxOnSignIn } from "./send-outbox.ts";
import { ServerStrategy } from "./server-strategy.ts";
import { EXTRAS, type StorageExtras } from "./strategy.ts";
import { TabChannel } from "./tab-channel.ts";
import { createChangeNotice, type ChatStorage, type ChatSummary } from "./types.ts";

/** The options of `serverStorage`. */
export type ServerStorageOptions = Pick<ConnectionOptions, "url" | "headers" | "fetch"> & {
  /** Set it to the user's id where users can change without a page load. The chat and the list then open again. */
  name?: string | undefined;
  /** Set it to false to keep unsent changes and drafts in memory only, so that the browser stores no text or files. */
  outbox?: boolean | undefined;
};

// Storages that are created inline come and go, and a list must be told what a chat did through another.
const channelsByName = new Map<string, TabChannel>();
const connections = new WeakMap<object, HistoryConnection>();

function getChannel(name: string): TabChannel {
  // On a server, one request must not be told of another's chats.
  if (typeof window === "undefined") return new TabChannel(undefined);
  const channel = channelsByName.get(name) ?? new TabChannel(`octet-chat:server:${name}`);
  channelsByName.set(name, channel);
  return channel;
}

/**
 * Keeps chats on the server, through a route that has the `history` option. It can be called while rendering.
 *
 * @example
 * <ChatStream url="/api/ai" storage={serverStorage({ url: "/api/ai" })} chatList />
 */
export function serverStorage(options: ServerStorageOptions): ChatStorage {
  if (!options?.url) throw new TypeError("serverStorage() needs `url`.");
  const name = `${options.name ?? ""}@${String(options.url)}`;
  const channel = getChannel(name);
  const record: ChatStorage["record"] = { report: (change) => channel.emit(change) };
  connections.set(record, options);

  /** Makes a call that changes a chat. The server refuses it if another user has signed in since the page last asked. */
  function write<Result>(method: "POST" | "DELETE", call: HistoryCall, body?: object): Promise<Result> {
    return callHistory(
      options,
      method,
      { ...call, scope: getScope(storage).confirmed },
      { body, patience: body ? 3 : 1 },
    );
  }

  const extras: StorageExtras = {
    usesOutbox: options.outbox !== false,
    createStrategy(chatId, getStorage) {
      sendOutboxOnSignIn(getStorage);
      const getConnection = () => connections.get(getStorage().record ?? record) ?? options;
      return new ServerStrategy(chatId, getConnection, channel);
    },
  };

  const storage: ChatStorage & { [EXTRAS]: StorageExtras } = {
    [EXTRAS]: extras,
    name,
    record,
    subscribe: (listener) => channel.subscribe(listener),
    load: (id) => callHistory(options, "GET", { do: "load", id }, { patience: 3 }),
    async list({ search, limit, after } = {}) {
      sendOutboxOnSignIn(() => storage);
      const position = after && { id: after.id, updatedAt: after.updatedAt, title: "" };
      const call = { do: "list", search, limit, after: position, withScope: true } as const;
      const scope = getScope(storage);
      const { changeCount } = scope;
      const reply = await callHistory<ScopedList<ChatSummary> | ChatSummary[]>(options, "GET", call);
      // A 0.2.0 server ignores `withScope`.
      if (Array.isArray(reply)) return reply;
      // A late reply may name a user who has since signed out.
      if (scope.changeCount === changeCount) scope.confirm(reply.scope);
      return reply.chats;
    },
    async save(change) {
      await write("POST", { do: "save", id: change.id }, change);
      channel.emitInThisTab(change);
      channel.emitToOtherTabs(createChangeNotice(change.id));
    },
    async rename(id, title) {
      await write("POST", { do: "rename", id, title, opId: createRandomId() });
      channel.emit(createChangeNotice(id, title));
    },
    async delete(id) {
      const { localName, confirmed } = getScope(storage);
      await write("DELETE", { do: "delete", id, opId: createRandomId() });
      if (localName !== undefined && confirmed !== undefined)
        void clearOutbox({ name: localName, scope: confirmed, chatId: id });
      channel.emit({ id, deleted: true });
    },
    claim: (id, key) => write("POST", { do: "claim", id, key }),
  };
  return storage;
}

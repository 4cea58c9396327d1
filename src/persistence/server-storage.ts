import { send, type ConnectionOptions } from "../client/connect.ts";
import { HISTORY_PARAMETER, type HistoryCall } from "../message/edits.ts";
import { createListeners, type Listeners } from "../utils/listeners.ts";
import { noticeOf, type ChatChange, type ChatDeletion, type ChatStorage } from "./types.ts";

/** The options of `serverStorage`. */
export type ServerStorageOptions = Pick<ConnectionOptions, "url" | "headers" | "fetch"> & {
  /** Set it to the user's id where users can change without a page load. The chat and the list then open anew. */
  name?: string | undefined;
};

type Reports = Listeners<ChatChange | ChatDeletion>;

// Storages that are made inline come and go, and a list must hear of what a chat did through another.
const reportsByName = new Map<string, Reports>();

// What browsers allow a request that outlives its page, at three bytes a character.
const KEEPALIVE_CHARACTERS = 20_000;

/**
 * Keeps chats on the server, through a route that has the `history` option. It can be called while rendering.
 *
 * @example
 * <ChatStream url="/api/ai" storage={serverStorage({ url: "/api/ai" })} chatList />
 */
export function serverStorage(options: ServerStorageOptions): ChatStorage {
  if (!options?.url) throw new TypeError("serverStorage() needs `url`.");
  const url = String(options.url);
  const name = `${options.name ?? ""}@${url}`;
  const reports: Reports = reportsByName.get(name) ?? createListeners();
  // On a server, one page's storage is nothing to the next.
  if (typeof window !== "undefined") reportsByName.set(name, reports);

  async function call<Result>(method: string, asked: HistoryCall, given?: object): Promise<Result> {
    const body = method === "POST" ? JSON.stringify(given ?? {}) : undefined;
    const query = `${url.includes("?") ? "&" : "?"}${HISTORY_PARAMETER}=${encodeURIComponent(JSON.stringify(asked))}`;
    const keepalive = method !== "GET" && (body?.length ?? 0) < KEEPALIVE_CHARACTERS;
    const response = await send({ ...options, url: url + query }, { method, body, keepalive }, {});
    if (response.headers.get("content-type")?.includes("html")) throw new Error("The server sent a page. Check `url`.");
    return (await response.json()) as Result;
  }

  return {
    name,
    record: { report: reports.emit },
    subscribe: reports.subscribe,
    load: (id) => call("GET", { do: "load", id }),
    list({ search, limit, after } = {}) {
      return call("GET", { do: "list", search, limit, after: after && { ...after, title: "" } });
    },
    async save(change) {
      const receipt = await call<never>("POST", { do: "save", id: change.id }, change);
      reports.emit(change);
      return receipt;
    },
    rename: (id, title) => call("POST", { do: "rename", id, title }).then(() => reports.emit(noticeOf(id, title))),
    delete: (id) => call("DELETE", { do: "delete", id }).then(() => reports.emit({ id, deleted: true })),
    claim: (id, key) => call("POST", { do: "claim", id, key }),
  };
}

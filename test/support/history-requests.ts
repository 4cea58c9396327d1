import { memoryChats } from "octet-chat/server";
import { serverFor } from "./streams.ts";

export const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

async function* sayOk() {
  yield { type: "text", delta: "ok" };
}

/** A server with history, and the HTTP calls of docs/wire.md for one of its chats. */
export async function createHistoryRoute({ store = memoryChats(), model = sayOk, id = "c", ...options } = {}) {
  const server = serverFor(model, { history: { store, owner: () => "me", ...options } });
  const connection = { url: "http://localhost/", fetch: (url, init) => server.fetch(new Request(url, init)) };
  const headers = { accept: "application/x-ndjson" };

  async function call(query, body?) {
    const url = `${connection.url}?history=${encodeURIComponent(JSON.stringify({ id, ...query }))}`;
    const init = body ? { method: "POST", body: JSON.stringify(body), headers } : { headers };
    return (await connection.fetch(url, init)).json();
  }

  const { scope } = await call({ do: "pull" });
  const withIds = (operations) => operations.map((operation) => ({ opId: crypto.randomUUID(), ...operation }));

  /** Returns "ok" for each operation, or else the message of its error or the reason of its rejection. */
  async function push(...operations) {
    const reply = await call({ do: "push", scope }, { operations: withIds(operations) });
    return reply.results?.map(([, result]) => result.error?.message ?? result.rejected ?? "ok") ?? [reply.message];
  }

  /** Sends operations that end with `startTurn`, and returns the response as soon as it begins. */
  function startTurn(...operations) {
    const body = JSON.stringify({ $chat: { id, scope, operations: withIds(operations) } });
    return connection.fetch(connection.url, { method: "POST", body, headers });
  }

  const pull = async (since?) => (await call({ do: "pull", since })).chat;
  return { store, connection, call, push, pull, startTurn };
}

/** The operation that adds messages one below the other. */
export function append(messages, parentId = null) {
  const put = messages.map((message, index) => ({
    id: message.id,
    parentId: messages[index - 1]?.id ?? parentId,
    message,
  }));
  return { type: "setMessages", put, removed: [], leafId: messages.at(-1).id };
}

export function remove(...ids) {
  return { type: "setMessages", put: [], removed: ids.map((id) => ({ id, base: { revision: 1e9 } })) };
}

export function replace(message, parentId) {
  return { type: "setMessages", put: [{ id: message.id, parentId, message, base: { revision: 1e9 } }], removed: [] };
}

export function answer(answerId, parentId) {
  return { type: "startTurn", answerId, mode: "new", placement: { parentId, createdAt: 1 } };
}

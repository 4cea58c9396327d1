import type { StreamReadResult, StreamStore } from "../../server/resume/store.ts";

/** The part of `DurableObjectNamespace` that the store uses. */
export type DurableStreamNamespace<Id> = {
  idFromName(name: string): Id;
  get(id: Id): { fetch(url: string, init: { method: string; body?: ArrayBuffer }): Promise<unknown> };
};

// How many subrequests one Worker invocation may make on the paid plan. Pacing the writes also keeps a reader within
// this limit, because a reader makes one call for each write.
const MAX_SUBREQUESTS = 10_000;

/**
 * Stores each resumable answer in a Durable Object of the class `DurableStream`, so that any Worker invocation can
 * resume or stop it. Pass the binding of that class.
 *
 * @example
 * resume: { store: durableStreams(env.STREAMS) }
 */
export function durableStreams<Id>(namespace: DurableStreamNamespace<Id>): StreamStore {
  async function fetchObject(key: string, path: string, bytes?: Uint8Array): Promise<Response> {
    const stub = namespace.get(namespace.idFromName(key));
    // The host name is never resolved, because a stub always reaches its own object.
    const url = `https://stream.invalid/${path}`;
    const response = (await stub.fetch(url, { method: "POST", body: bytes?.slice().buffer })) as Response;
    if (response.ok || response.status === 404) return response;
    throw new Error(`The Durable Object answered with HTTP ${response.status}.`);
  }

  async function fetchJSON<Reply>(key: string, path: string, bytes?: Uint8Array): Promise<Reply> {
    const response = await fetchObject(key, path, bytes);
    return (await response.json()) as Reply;
  }

  return {
    maxWrites: MAX_SUBREQUESTS,
    create: (key, ttlMs) => fetchJSON(key, `create?ttlMs=${ttlMs}`),
    append: (key, offset, bytes, last) => fetchJSON(key, `append?offset=${offset}&last=${last ? 1 : 0}`, bytes),
    stop: (key) => fetchJSON(key, "stop"),
    async read(key, offset, waitMs) {
      const response = await fetchObject(key, `read?offset=${offset}&waitMs=${waitMs}`);
      if (response.status === 404) return null;
      // The body is the log's bytes, so the rest of the result is in a header.
      const stateHeader = response.headers.get("x-state");
      if (stateHeader === null) throw new Error("The Durable Object is not a DurableStream.");
      const state = JSON.parse(stateHeader) as Omit<StreamReadResult, "bytes">;
      return { ...state, bytes: new Uint8Array(await response.arrayBuffer()) };
    },
  };
}

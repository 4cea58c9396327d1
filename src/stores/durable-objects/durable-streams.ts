import type { ReadResult, StreamStore } from "../../server/resume/store.ts";

/** The part of `DurableObjectNamespace` that the store uses. */
type Namespace<Id> = {
  idFromName(name: string): Id;
  get(id: Id): { fetch(url: string, init: { method: string; body?: ArrayBuffer }): Promise<unknown> };
};

/**
 * Keeps each answer in a Durable Object of the class `DurableStream`.
 *
 * @example
 * resume: { store: durableStreams(env.STREAMS) }
 */
export function durableStreams<Id>(namespace: Namespace<Id>): StreamStore {
  async function call(key: string, path: string, bytes?: Uint8Array): Promise<Response> {
    // The address only carries the path: a stub always reaches its own object.
    const init = { method: "POST", body: bytes?.slice().buffer };
    const response = (await namespace
      .get(namespace.idFromName(key))
      .fetch(`https://stream.invalid/${path}`, init)) as Response;
    if (response.ok || response.status === 404) return response;
    throw new Error(`The Durable Object answered with HTTP ${response.status}.`);
  }
  const ask = async <Reply>(...args: Parameters<typeof call>) => (await (await call(...args)).json()) as Reply;

  return {
    // One invocation on the paid plan. A reader makes one call for each write.
    maxWrites: 10_000,
    create: (key, ttlMs) => ask(key, `create?ttlMs=${ttlMs}`),
    append: (key, offset, bytes, last) => ask(key, `append?offset=${offset}&last=${+last}`, bytes),
    stop: (key) => ask(key, "stop"),
    async read(key, offset, waitMs) {
      const response = await call(key, `read?offset=${offset}&waitMs=${waitMs}`);
      if (!response.ok) return null;
      const state = JSON.parse(response.headers.get("x-state")!) as Omit<ReadResult, "bytes">;
      return { ...state, bytes: new Uint8Array(await response.arrayBuffer()) };
    },
  };
}

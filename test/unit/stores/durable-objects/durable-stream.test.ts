import { describe, expect, test } from "vitest";
import { DurableStream } from "../../../../src/stores/durable-objects/durable-stream.ts";
import { durableStreams } from "../../../../src/stores/durable-objects/durable-streams.ts";

/** A store with one object, which is evicted after every call and so must load its state from `values` each time. */
function setUp() {
  const values = new Map();
  const storage = {
    get: async (key) => values.get(key),
    list: async ({ prefix }) => new Map([...values].filter(([key]) => key.startsWith(prefix))),
    put: async (key, value) => void values.set(key, value),
    deleteAll: async () => values.clear(),
    setAlarm: async () => {},
  };
  async function fetch(url, init) {
    let loaded = Promise.resolve();
    const object = new DurableStream({ storage, blockConcurrencyWhile: (load) => (loaded = load()) });
    await loaded;
    return object.fetch(new Request(url, init));
  }
  return { values, store: durableStreams({ idFromName: (name) => name, get: () => ({ fetch }) }) };
}

describe("after an eviction", () => {
  test("restores a log from chunks of at most 100,000 bytes", async () => {
    const { store, values } = setUp();
    expect(await store.create("key", 60_000)).toBe("created");
    await store.append("key", 0, Uint8Array.of(1), false);
    await store.append("key", 0, new Uint8Array(100_002).fill(1).fill(2, -1), true);
    expect([...values.keys()]).toEqual(["log", "chunk:0000000000000", "chunk:0000000000001", "chunk:0000000100001"]);
    expect(await store.read("key", 100_000, 0)).toMatchObject({ bytes: Uint8Array.of(1, 2), ended: true });
    expect(await store.create("key", 60_000)).toBe("exists");
  });

  test("remembers the stop of a running answer", async () => {
    const { store } = setUp();
    await store.create("key", 60_000);
    expect(await store.stop("key")).toBe(true);
    expect(await store.append("key", 0, new Uint8Array(), false)).toEqual({ stopped: true, unreadMs: -1 });
  });

  test("remembers a stop that arrived before its answer", async () => {
    const { store } = setUp();
    expect(await store.stop("key")).toBe(false);
    expect(await store.read("key", 0, 0)).toBeNull();
    expect(await store.create("key", 60_000)).toBe("stopped");
  });

  test("deletes a log that has expired", async () => {
    const { store, values } = setUp();
    await store.create("key", 0);
    expect(await store.read("key", 0, 0)).toBeNull();
    expect(values.size).toBe(0);
  });
});

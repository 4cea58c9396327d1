import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { sleep } from "./streams.ts";

const bytes = (...values) => Uint8Array.from(values);

/** Registers the tests that every `StreamStore` must pass. */
export function testStreamStore(getStore) {
  async function createLog(ttlMs = 60_000) {
    const key = `v1:${randomUUID()}`;
    const store = getStore();
    expect(await store.create(key, ttlMs)).toBe("created");
    return { store, key };
  }

  test("creates a log only once when several calls race", async () => {
    const key = randomUUID();
    const results = await Promise.all([1, 2, 3].map(() => getStore().create(key, 60_000)));
    expect(results.sort()).toEqual(["created", "exists", "exists"]);
  });

  test("returns binary data from any offset, and skips the bytes of a repeated write", async () => {
    const { store, key } = await createLog();
    await store.append(key, 0, bytes(0, 255, 128), false);
    await store.append(key, 0, bytes(0, 255, 128, 195), false);
    expect((await store.read(key, 0, 0)).ended).toBe(false);
    await store.append(key, 4, bytes(10), true);
    for (const offset of [0, 1, 3, 4, 5]) {
      expect(await store.read(key, offset, 0)).toMatchObject({
        bytes: bytes(0, 255, 128, 195, 10).slice(offset),
        ended: true,
      });
    }
  });

  test("reads a long log to its end", async () => {
    const { store, key } = await createLog();
    const log = Uint8Array.from({ length: 700_000 }, (_, index) => index % 251);
    const chunkSize = 140_000;
    for (let offset = 0; offset < log.length; offset += chunkSize) {
      const end = offset + chunkSize;
      await store.append(key, offset, log.slice(offset, end), end === log.length);
    }
    let read = Buffer.alloc(0);
    let result;
    do {
      result = await store.read(key, read.length, 0);
      read = Buffer.concat([read, result.bytes]);
    } while (!result.ended);
    expect(read.equals(log)).toBe(true);
  });

  test("returns null for a write after a gap, and for an unknown key", async () => {
    const { store, key } = await createLog();
    expect(await store.append(key, 5, bytes(1), false)).toBeNull();
    expect(await store.append("none", 0, bytes(1), false)).toBeNull();
    expect(await store.read("none", 0, 0)).toBeNull();
  });

  test("wakes a waiting reader on a write, and returns no bytes if the wait times out", async () => {
    const { store, key } = await createLog();
    expect((await store.read(key, 0, 20)).bytes).toHaveLength(0);
    const waiting = store.read(key, 0, 120_000);
    // The read must reach a real server before the write does, and a store does not show when it has.
    await sleep(50);
    await store.append(key, 0, bytes(7), false);
    expect((await waiting).bytes).toEqual(bytes(7));
  });

  test("tells the writer about reads and a stop", async () => {
    const { store, key } = await createLog();
    expect(await store.append(key, 0, bytes(), false)).toEqual({ stopped: false, unreadMs: -1 });
    await store.read(key, 0, 0);
    expect(await store.stop(key)).toBe(true);
    const { stopped, unreadMs } = await store.append(key, 0, bytes(), false);
    expect(stopped).toBe(true);
    expect(unreadMs).toBeGreaterThanOrEqual(0);
  });

  test("remembers a stop that arrives before its log is created", async () => {
    const key = randomUUID();
    expect(await getStore().stop(key)).toBe(false);
    expect(await getStore().read(key, 0, 0)).toBeNull();
    expect(await getStore().create(key, 1000)).toBe("stopped");
  });

  test("expires a log after its TTL", async () => {
    const { store, key } = await createLog(100);
    await expect.poll(() => store.read(key, 0, 0)).toBeNull();
  });
}

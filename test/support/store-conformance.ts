import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { sleep } from "./streams.ts";

const bytes = (...values) => Uint8Array.from(values);

/** What every stream store must do. */
export function testStreamStore(getStore) {
  async function created(ttlMs = 60_000) {
    const key = `v1:${randomUUID()}`;
    const store = getStore();
    expect(await store.create(key, ttlMs)).toBe("created");
    return { store, key };
  }

  test("only one of many creates wins", async () => {
    const key = randomUUID();
    const results = await Promise.all([1, 2, 3].map(() => getStore().create(key, 60_000)));
    expect(results.sort()).toEqual(["created", "exists", "exists"]);
  });

  test("any bytes come back from any offset, and a repeated write adds nothing", async () => {
    const { store, key } = await created();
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

  test("a long log can be read to its end", async () => {
    const { store, key } = await created();
    const log = Uint8Array.from({ length: 700_000 }, (_, index) => index % 251);
    for (let at = 0; at < log.length; at += 140_000)
      await store.append(key, at, log.slice(at, at + 140_000), at === 560_000);
    let read = Buffer.alloc(0);
    for (let found; !found?.ended; read = Buffer.concat([read, found.bytes]))
      found = await store.read(key, read.length, 0);
    expect(read.equals(log)).toBe(true);
  });

  test("a write after a gap, and an unknown key, give null", async () => {
    const { store, key } = await created();
    expect([
      await store.append(key, 5, bytes(1), false),
      await store.append("none", 0, bytes(1), false),
      await store.read("none", 0, 0),
    ]).toEqual([null, null, null]);
  });

  test("a waiting reader wakes on a write, or comes back empty", async () => {
    const { store, key } = await created();
    expect((await store.read(key, 0, 20)).bytes).toHaveLength(0);
    const waiting = store.read(key, 0, 120_000);
    await sleep(50);
    await store.append(key, 0, bytes(7), false);
    expect((await waiting).bytes).toEqual(bytes(7));
  });

  test("the writer hears of readers and of a stop", async () => {
    const { store, key } = await created();
    expect(await store.append(key, 0, bytes(), false)).toEqual({ stopped: false, unreadMs: -1 });
    await store.read(key, 0, 0);
    expect(await store.stop(key)).toBe(true);
    const { stopped, unreadMs } = await store.append(key, 0, bytes(), false);
    expect([stopped, unreadMs >= 0]).toEqual([true, true]);
  });

  test("a stop that comes first is remembered", async () => {
    const key = randomUUID();
    expect([await getStore().stop(key), await getStore().read(key, 0, 0), await getStore().create(key, 1000)]).toEqual([
      false,
      null,
      "stopped",
    ]);
  });

  test("a log expires", async () => {
    const { store, key } = await created(100);
    await expect.poll(() => store.read(key, 0, 0)).toBeNull();
  });
}

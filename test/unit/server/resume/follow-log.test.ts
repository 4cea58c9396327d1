import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { followLog } from "../../../../src/server/resume/follow-log.ts";
import { memoryStreams } from "../../../../src/server/resume/memory-streams.ts";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const follow = (store, offset) => followLog({ store, key: "key", offset, waitMs: 100, report: vi.fn() });

test("responds with 404 at once for an unknown log", async () => {
  expect(await follow(memoryStreams(), 0)).toMatchObject({ code: "http", status: 404 });
});

test("waits for a lost log to be written again if the client has part of it", async () => {
  const store = memoryStreams();
  const following = follow(store, 1);
  await vi.advanceTimersByTimeAsync(1000);
  await store.create("key", 60_000);
  await store.append("key", 0, Uint8Array.of(1, 2, 3), true);
  await vi.advanceTimersByTimeAsync(250);
  const response = await following;
  expect(new Uint8Array(await response.arrayBuffer())).toEqual(Uint8Array.of(2, 3));
});

test("responds with 410 if the writer has not appended for ten seconds", async () => {
  const store = memoryStreams();
  await store.create("key", 60_000);
  await vi.advanceTimersByTimeAsync(10_001);
  const following = follow(store, 0);
  await vi.advanceTimersByTimeAsync(100);
  expect(await following).toMatchObject({ code: "truncated", status: 410 });
});

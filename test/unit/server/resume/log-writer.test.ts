import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { LogWriter } from "../../../../src/server/resume/log-writer.ts";
import { memoryStreams } from "../../../../src/server/resume/memory-streams.ts";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

async function setUp() {
  const store = memoryStreams();
  await store.create("key", 600_000);
  const append = vi.spyOn(store, "append");
  const report = vi.fn();
  const stop = vi.fn();
  const limits = { ttlMs: 600_000, abortUnreadMs: 60_000 };
  const writer = new LogWriter({ store, key: "key", ...limits, report, stop, isReadDirectly: () => false });
  return { store, append, report, stop, writer };
}

test("writes one batch per half second while nobody reads", async () => {
  const { writer, append } = await setUp();
  writer.write(Uint8Array.of(1));
  writer.write(Uint8Array.of(2));
  await vi.advanceTimersByTimeAsync(499);
  expect(append).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1);
  expect(append.mock.calls).toEqual([["key", 0, Uint8Array.of(1, 2), false]]);
});

test("writes at once when a reader is expected", async () => {
  const { writer, append } = await setUp();
  writer.write(Uint8Array.of(1));
  writer.expectReader();
  await vi.advanceTimersByTimeAsync(0);
  expect(append).toHaveBeenCalledOnce();
});

test("sends a heartbeat every second, and learns of a stop from its reply", async () => {
  const { store, append, stop } = await setUp();
  await store.stop("key");
  await vi.advanceTimersByTimeAsync(1000);
  expect(append.mock.calls).toEqual([["key", 0, new Uint8Array(), false]]);
  expect(stop).toHaveBeenCalledOnce();
});

test("retries during an outage, and reports it once", async () => {
  const { store, writer, append, report } = await setUp();
  append.mockRejectedValueOnce(new Error("Down")).mockRejectedValueOnce(new Error("Down"));
  writer.write(Uint8Array.of(1));
  const ended = writer.end();
  await vi.advanceTimersByTimeAsync(1000);
  await ended;
  expect(await store.read("key", 0, 0)).toMatchObject({ bytes: Uint8Array.of(1), ended: true });
  expect(report).toHaveBeenCalledOnce();
});

test("gives up on the final write after 25 seconds", async () => {
  const { writer, append } = await setUp();
  append.mockRejectedValue(new Error("Down"));
  const onEnded = vi.fn();
  void writer.end().then(onEnded);
  await vi.advanceTimersByTimeAsync(25_000);
  expect(onEnded).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(500);
  expect(onEnded).toHaveBeenCalledOnce();
});

test("writes the whole answer again if the store loses the log", async () => {
  const { writer, append } = await setUp();
  writer.write(Uint8Array.of(1));
  await vi.advanceTimersByTimeAsync(500);
  append.mockResolvedValueOnce(null);
  writer.write(Uint8Array.of(2));
  await writer.end();
  expect(append).toHaveBeenLastCalledWith("key", 0, Uint8Array.of(1, 2), true);
});

test("abandons the log after three rewrites", async () => {
  const { writer, append, report } = await setUp();
  append.mockResolvedValue(null);
  writer.write(Uint8Array.of(1));
  await writer.end();
  expect(append).toHaveBeenCalledTimes(4);
  expect(report).toHaveBeenCalledOnce();
});

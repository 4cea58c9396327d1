import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { joinBytes, readChunks } from "../../../src/protocol/bytes.ts";

beforeEach(() => {
  vi.useFakeTimers({ now: 1_000_000 });
});
afterEach(() => {
  vi.useRealTimers();
});

const iterate = (...args) => readChunks(...args)[Symbol.asyncIterator]();

test("joins chunks in order", () => {
  expect(joinBytes([Uint8Array.of(1), Uint8Array.of(2, 3)])).toEqual(Uint8Array.of(1, 2, 3));
});

test("ends and cancels the body on abort", async () => {
  const cancel = vi.fn();
  const controller = new AbortController();
  const read = iterate(new ReadableStream({ cancel }), controller.signal).next();
  controller.abort();
  expect((await read).done).toBe(true);
  expect(cancel).toHaveBeenCalledOnce();
});

test("times out on a slow read, but not on a slow consumer", async () => {
  const body = new ReadableStream({ start: (controller) => controller.enqueue(Uint8Array.of(1)) });
  const chunks = iterate(body, undefined, () => 100);
  await chunks.next();
  await vi.advanceTimersByTimeAsync(1050);
  const onError = vi.fn();
  chunks.next().catch(onError);
  await vi.advanceTimersByTimeAsync(99);
  expect(onError).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1);
  expect(onError.mock.calls[0][0].code).toBe("timeout");
});

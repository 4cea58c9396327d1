import { expect, test, vi } from "vitest";
import { createBodyWriter, tapBodyWriter } from "../../../src/server/body-writer.ts";

test("joins the writes that queue up into one chunk, and closes after it", async () => {
  const writer = createBodyWriter(() => {});
  void writer.write(Uint8Array.of(1));
  void writer.write(Uint8Array.of(2, 3));
  writer.close();
  const reader = writer.body.getReader();
  expect((await reader.read()).value).toEqual(Uint8Array.of(1, 2, 3));
  expect((await reader.read()).done).toBe(true);
});

test("applies backpressure above 16 KiB, until the reader takes the bytes", async () => {
  const writer = createBodyWriter(() => {});
  expect(writer.write(new Uint8Array(16_384))).toBeUndefined();
  const drained = writer.write(Uint8Array.of(1));
  expect(drained).toBeInstanceOf(Promise);
  expect(writer.isReaderCaughtUp()).toBe(false);
  await writer.body.getReader().read();
  await drained;
  expect(writer.isReaderCaughtUp()).toBe(true);
});

test("applies backpressure above 64 chunks, until it is released", async () => {
  const writer = createBodyWriter(() => {});
  for (let count = 0; count < 64; count++) expect(writer.write(Uint8Array.of(1))).toBeUndefined();
  const drained = writer.write(Uint8Array.of(1));
  expect(drained).toBeInstanceOf(Promise);
  writer.releaseBackpressure();
  await drained;
});

test("reports a cancelled body, and ignores later writes", async () => {
  const onCancel = vi.fn();
  const writer = createBodyWriter(onCancel);
  await writer.body.cancel();
  expect(onCancel).toHaveBeenCalledOnce();
  expect(writer.write(new Uint8Array(20_000))).toBeUndefined();
  expect(writer.isReaderCaughtUp()).toBe(false);
});

test("buffers for a tap that is full, until it resumes", () => {
  const writer = createBodyWriter(() => {});
  const tap = { write: vi.fn(() => false), end: vi.fn() };
  const control = tapBodyWriter(writer.body, tap);
  for (const byte of [1, 2, 3]) void writer.write(Uint8Array.of(byte));
  writer.close();
  expect(tap.write.mock.calls).toEqual([[Uint8Array.of(1)]]);
  expect(tap.end).not.toHaveBeenCalled();
  control.resume();
  expect(tap.write).toHaveBeenLastCalledWith(Uint8Array.of(2, 3));
  expect(tap.end).toHaveBeenCalledOnce();
});

test("cannot tap any other stream", () => {
  expect(tapBodyWriter(new ReadableStream(), { write: () => true, end() {} })).toBeUndefined();
});

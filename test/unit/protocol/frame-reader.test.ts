import { expect, test, vi } from "vitest";
import { FrameReader } from "../../../src/protocol/frame-reader.ts";

test("reads frames and continuations that arrive one byte at a time", () => {
  const onFrame = vi.fn();
  const onContinuation = vi.fn();
  const reader = new FrameReader({ onFrame, onContinuation });
  for (const byte of Buffer.from("1b0002c3a9" + "814869" + "19", "hex")) reader.push(Uint8Array.of(byte));
  expect(onFrame).toHaveBeenCalledExactlyOnceWith(3, "é", true);
  expect(onContinuation).toHaveBeenCalledExactlyOnceWith("Hi");
  expect(reader.hasPartialFrame()).toBe(true);
});

test.each(["1d", "1f01000001"])("rejects the header %s before its payload arrives", (hex) => {
  expect(() => new FrameReader({}).push(Buffer.from(hex, "hex"))).toThrow("Invalid frame: bad length");
});

import { expect, test } from "vitest";
import { FrameWriter } from "../../../src/protocol/frame-writer.ts";

test.each([
  [255, "19ff61"],
  [256, "1b010061"],
  [65_535, "1bffff61"],
  [65_536, "1f0001000061"],
])("starts a frame of %i bytes with %s", (size, start) => {
  const writer = new FrameWriter();
  writer.writeText(3, "a".repeat(size));
  expect(Buffer.from(writer.take()).toString("hex").slice(0, start.length)).toBe(start);
});

test("limits a continuation to 128 bytes, not characters", () => {
  const writer = new FrameWriter();
  expect(writer.tryWriteContinuation("é".repeat(65))).toBe(false);
  expect(writer.tryWriteContinuation("é".repeat(64))).toBe(true);
  expect(writer.take()).toHaveLength(129);
});

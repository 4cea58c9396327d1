import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { createAnswerWriter } from "../../../src/server/answer-writer.ts";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function setUp(format) {
  const chunks = [];
  const writer = createAnswerWriter({ format, write: (bytes) => void chunks.push(Buffer.from(bytes)) }, 800);
  return { writer, chunks };
}

test("writes nothing until it is flushed, and starts with one start event", async () => {
  const { writer, chunks } = setUp("ndjson");
  writer.add({ type: "text", delta: "Hi" });
  writer.begin();
  expect(chunks).toEqual([]);
  await writer.flush();
  await writer.started;
  expect(chunks.map(String)).toEqual(['{"type":"start"}\n{"type":"text","delta":"Hi"}\n']);
});

test("sends the start frame and a ping when the model is idle, until pings are stopped", () => {
  const { writer, chunks } = setUp("v2");
  vi.advanceTimersByTime(799);
  expect(chunks).toEqual([]);
  vi.advanceTimersByTime(1);
  writer.stopPings();
  vi.advanceTimersByTime(8000);
  expect(chunks.map((chunk) => chunk.toString("hex"))).toEqual(["08077b2276223a327d", "5000"]);
});

test("postpones the ping after each write", () => {
  const { writer, chunks } = setUp("v2");
  vi.advanceTimersByTime(700);
  writer.add({ type: "text", delta: "Hi" });
  void writer.flush();
  vi.advanceTimersByTime(700);
  expect(chunks).toHaveLength(1);
});

test.each(["v1", "ndjson"])("sends no pings in the %s format", (format) => {
  const { chunks } = setUp(format);
  vi.advanceTimersByTime(8000);
  expect(chunks).toEqual([]);
});

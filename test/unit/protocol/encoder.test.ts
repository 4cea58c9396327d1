import { expect, test } from "vitest";
import { createNDJSONEncoder, createV1Encoder, createV2Encoder } from "../../../src/protocol/encoder.ts";

const start = (id, name) => ({ type: "tool-start", id, name });
const args = (id, delta) => ({ type: "tool-args", id, delta });

function encode(encoder, ...events) {
  for (const event of events) encoder.add(event);
  return Buffer.from(encoder.take()).toString();
}

test("version 2 gives a reused call id a new index", () => {
  expect(encode(createV2Encoder(), start("a", "f"), start("a", "f"), args("a", "{}"))).toContain("\x41\x041:{}");
});

test("version 1 holds a parallel call until the one before it is complete", () => {
  const encoder = createV1Encoder();
  expect(encode(encoder, start("a", "f"), start("b", "g"), args("b", "{}"))).toBe("");
  expect(encode(encoder, args("a", "{}"))).toBe("\x21\x04f:{}\x21\x04g:{}");
});

test.each([createV1Encoder, createV2Encoder])("%o rejects arguments for an unknown call", (createEncoder) => {
  expect(() => createEncoder().add(args("a", "{}"))).toThrow("before its tool-start event");
});

test("NDJSON has one line for each event", () => {
  expect(encode(createNDJSONEncoder(), { type: "start" }, { type: "step" })).toBe(
    '{"type":"start"}\n{"type":"step"}\n',
  );
});

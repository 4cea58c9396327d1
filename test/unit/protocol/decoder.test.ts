import { expect, test } from "vitest";
import { Decoder } from "../../../src/protocol/decoder.ts";

function decode(frames) {
  const events = [];
  const decoder = new Decoder((event) => events.push(event));
  decoder.push(Buffer.from(frames));
  return { decoder, events };
}

test("treats `end` as final only in version 1, and limits silence only in version 2", () => {
  const v1 = decode("\x08\x00\x29\x04stop").decoder;
  expect(v1.isTruncated()).toBe(false);
  expect(v1.getTimeoutMs()).toBe(0);
  const v2 = decode('\x08\x07{"v":2}\x29\x04stop').decoder;
  expect(v2.isTruncated()).toBe(true);
  expect(v2.getTimeoutMs()).toBe(45_000);
});

test("starts a new version 1 call after complete arguments", () => {
  const { events } = decode("\x21\x03f:{\x21\x03f:}\x21\x04f:{}");
  expect(events.map(({ type }) => type)).toEqual(["tool-start", "tool-args", "tool-args", "tool-start", "tool-args"]);
});

test("rejects a payload that is not JSON", () => {
  expect(() => decode("\x30\x01{")).toThrow("Invalid frame: bad JSON.");
});

import { expect, test } from "vitest";
import { createDeltaTarget, createDeltaWriter } from "../../../src/protocol/delta-writer.ts";

test("holds half of a surrogate pair until the next delta or a flush", () => {
  const written = [];
  const writer = createDeltaWriter((_, text) => written.push(text));
  const target = createDeltaTarget(3);
  writer.write(target, "a\ud83d");
  writer.write(target, "\ude00\ud83d");
  expect(written).toEqual(["a", "😀"]);
  writer.flush();
  expect(written).toEqual(["a", "😀", "\ud83d"]);
});

test("splits a delta that might not fit in a frame", () => {
  const lengths = [];
  createDeltaWriter((_, text) => lengths.push(text.length)).write(createDeltaTarget(3), "a".repeat(2 ** 22 + 1));
  expect(lengths).toEqual([4_194_304, 1]);
});

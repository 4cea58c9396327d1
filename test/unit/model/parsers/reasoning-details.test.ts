import { expect, test } from "vitest";
import { joinReasoningDetails } from "../../../../src/model/parsers/reasoning-details.ts";

const type = "reasoning.text";

test("joins fragments until a signature ends the block", () => {
  const fragments = [{ text: "a" }, { text: "b", signature: "s" }, { text: "" }, { text: "c" }];
  expect(joinReasoningDetails(fragments.map((fields) => ({ type, index: 0, ...fields })))).toEqual([
    { type, index: 0, text: "ab", signature: "s" },
    { type, index: 0, text: "c" },
  ]);
});

test("keeps blocks with different indexes, and encrypted blocks, apart", () => {
  const encrypted = { type: "reasoning.encrypted", data: "x" };
  const blocks = [{ type, index: 0, text: "a" }, { type, index: 1, text: "b" }, encrypted, encrypted];
  expect(joinReasoningDetails([...blocks, null])).toEqual(blocks);
});

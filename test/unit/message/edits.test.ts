import { expect, test } from "vitest";
import { getFilePatches, toToolCallPatch } from "../../../src/message/edits.ts";

test("reports an approval without sending its token", () => {
  const patch = toToolCallPatch({ id: "a", name: "f", state: "running", token: "t" }, 2);
  expect(JSON.stringify(patch)).toBe('{"nth":2,"id":"a","state":"running","approved":true}');
  expect(toToolCallPatch({ id: "a", state: "denied", token: "t" }, 0).approved).toBeUndefined();
});

test("lists only the files that are newly left out", () => {
  const file = (leftOut?) => ({ type: "file", leftOut });
  const previous = { parts: [file("refused"), file()] };
  expect(getFilePatches({ parts: [file("refused"), file("too_large"), file()] }, previous)).toEqual([[1, "too_large"]]);
});

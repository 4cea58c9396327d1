import { expect, test } from "vitest";
import { isEmptyAnswer } from "../../../../src/components/message/empty-answer.ts";

test.each([
  [{}, true],
  [{ parts: [{ type: "text", text: " \n" }] }, true],
  [{ parts: [{ type: "reasoning", text: "Hm" }] }, true],
  [{ parts: [{ type: "text", text: "A" }] }, false],
  [{ parts: [{ type: "tool-call" }] }, false],
  [{ status: "streaming" }, false],
  [{ role: "user" }, false],
])("for a finished answer changed by %j, returns %s", (changes, expected) => {
  expect(isEmptyAnswer({ id: "a", role: "assistant", status: "done", parts: [], ...changes })).toBe(expected);
});

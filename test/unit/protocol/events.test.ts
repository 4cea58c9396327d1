import { expect, test } from "vitest";
import { isNormalFinish } from "../../../src/protocol/events.ts";

test.each([
  ["STOP", true],
  ["tool_use", true],
  ["length", false],
  ["stopped", false],
  [undefined, false],
])("whether %s is a normal finish is %s", (reason, expected) => {
  expect(isNormalFinish(reason)).toBe(expected);
});

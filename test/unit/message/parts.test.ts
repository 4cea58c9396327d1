import { expect, test } from "vitest";
import { denyOpenCalls, getFailurePatch, splitIntoSteps, getStopPatch } from "../../../src/message/parts.ts";

const call = (state, fields = {}) => ({ type: "tool-call", id: "a", name: "f", state, ...fields });

test("splits parts at each step, and keeps empty steps", () => {
  const text = { type: "text", text: "a" };
  expect(splitIntoSteps([])).toEqual([[]]);
  expect(splitIntoSteps([text, { type: "step" }])).toEqual([[text], []]);
});

test.each([
  [call("ready"), { state: "cancelled" }],
  [call("running"), { state: "cancelled", mayHaveRun: true }],
  [call("running", { byProvider: true }), { state: "cancelled" }],
  [call("done"), false],
])("a stop patches %j with %j", (stopped, patch) => {
  expect(getStopPatch(stopped)).toEqual(patch);
});

test("a failure keeps the token of an approved call, so that it can be sent again", () => {
  expect(getFailurePatch(call("running", { token: "t" }))).toStrictEqual({ state: "cancelled", mayHaveRun: true });
});

test("a failure marks a streaming call as possibly run only if the server runs it", () => {
  expect(getFailurePatch(call("streaming"), true)).toMatchObject({ state: "error", mayHaveRun: true });
  expect(getFailurePatch(call("streaming"), false)).toEqual({ state: "cancelled" });
});

test("denies calls that need approval, cancels other open ones, and leaves finished ones", () => {
  const parts = denyOpenCalls([call("needs-approval"), call("ready"), call("done")]);
  expect(parts.map(({ state }) => state)).toEqual(["denied", "cancelled", "done"]);
});

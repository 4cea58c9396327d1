import { expect, test } from "vitest";
import { resendApprovals, toLastFinishedStep } from "../../../src/message/steps.ts";

const text = { type: "text", text: "a" };

test.each([
  [{ state: "done" }, 4],
  [{ state: "denied" }, 4],
  [{ state: "cancelled", mayHaveRun: true }, 4],
  [{ state: "cancelled" }, 2],
  [{ state: "done", byProvider: true }, 2],
])("with the call %j in the last step, keeps %i parts", (fields, count) => {
  expect(toLastFinishedStep([text, { type: "step" }, text, { type: "tool-call", ...fields }])).toHaveLength(count);
});

test("resends only the cancelled calls that have a token", () => {
  const cancelled = { type: "tool-call", state: "cancelled" };
  expect(resendApprovals([{ ...cancelled, token: "t", mayHaveRun: true }, cancelled])).toEqual([
    { type: "tool-call", state: "running", token: "t" },
    cancelled,
  ]);
});

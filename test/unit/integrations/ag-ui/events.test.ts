import { expect, test } from "vitest";
import { RunReader } from "../../../../src/integrations/ag-ui/events.ts";

const FINISHED = { type: "RUN_FINISHED" };
const text = (messageId, delta) => ({ type: "TEXT_MESSAGE_CHUNK", messageId, delta });
const CALL = { type: "TOOL_CALL_START", toolCallId: "c", toolCallName: "f" };

/** Returns the answer's events, without those that only save the agent's ids. */
function read(...agentEvents) {
  const events = [];
  const reader = new RunReader((event) => events.push(event), { runId: "run", messages: [], state: {} }, new Map());
  for (const event of agentEvents) reader.read(event);
  reader.end();
  return events.filter(({ type }) => type !== "provider-state");
}

const readTypes = (...agentEvents) => read(...agentEvents).map(({ type }) => type);

test("starts a new step for a second text message", () => {
  const types = readTypes(text("a", "1"), text(null, "2"), text("b", "3"), FINISHED);
  expect(types).toEqual(["text", "text", "step", "text", "end", "done"]);
});

test("starts a new step when a message continues after a tool result", () => {
  const result = { type: "TOOL_CALL_RESULT", toolCallId: "c", messageId: "r", content: "[1]" };
  expect(read(text("a", "1"), CALL, result, text("a", "2"), FINISHED).slice(2, 5)).toEqual([
    { type: "tool-result", id: "c", result: [1] },
    { type: "step" },
    { type: "text", delta: "2" },
  ]);
});

test("stays in the step while a call's arguments are streaming", () => {
  expect(readTypes(text("a", "1"), CALL, text("b", "2"), FINISHED)).not.toContain("step");
});

test.each([
  ["stop", [text("a", "1"), FINISHED]],
  ["tool_calls", [CALL, FINISHED]],
  ["stopped", [CALL, { ...FINISHED, outcome: { type: "cancelled" } }]],
])("ends with the reason %s", (reason, events) => {
  expect(read(...events).at(-2)).toEqual({ type: "end", reason });
});

test("treats the run as truncated if it continues after RUN_FINISHED, except with a snapshot", () => {
  expect(() => read(FINISHED, text("a", "1"))).toThrow("truncated");
  const snapshot = { type: "MESSAGES_SNAPSHOT", messages: [{ id: "a", role: "assistant", content: "1" }] };
  expect(readTypes(FINISHED, snapshot)).toEqual(["text", "end", "done"]);
});

test("shows an interrupt without a tool call as a placeholder call that needs approval", () => {
  const interrupts = [{ id: "i", reason: "confirm", message: "Sure?" }];
  expect(read({ ...FINISHED, outcome: { type: "interrupt", interrupts } }).slice(0, 3)).toEqual([
    { type: "tool-start", id: "i", name: "confirm", undecided: true },
    { type: "tool-args", id: "i", delta: '{"message":"Sure?"}' },
    { type: "tool-approval", id: "i", token: "model:i" },
  ]);
});

import { expect, test } from "vitest";
import { aiSDKParser } from "../../../../src/model/parsers/ai-sdk.ts";
import { parseEvents } from "./parse-events.ts";

const call = { type: "tool-input-available", toolCallId: "a", toolName: "f", input: { n: 1 } };

test("splits <think> tags, lists a source once, and emits no provider state", () => {
  const events = parseEvents(aiSDKParser, [
    { type: "start", messageId: "m" },
    { type: "text-delta", id: "t", delta: "<think>Hm</think>Hi" },
    { type: "text-end", id: "t", providerMetadata: { p: {} } },
    { type: "source-url", url: "u" },
    { type: "source-url", url: "u" },
    { noType: true },
    { type: "finish" },
  ]);
  expect(events).toEqual([
    { type: "reasoning", delta: "Hm" },
    { type: "text", delta: "Hi" },
    { type: "source", url: "u" },
    { type: "end", reason: "stop" },
  ]);
});

test.each([[{ n: 1 }], ['{"n":1}']])("leaves a call with the input %j to the app", (input) => {
  expect(parseEvents(aiSDKParser, [{ ...call, input }, { type: "finish" }])).toEqual([
    { type: "tool-start", id: "a", name: "f" },
    { type: "tool-args", id: "a", delta: '{"n":1}' },
    { type: "end", reason: "tool_calls" },
  ]);
});

test("marks the result of a tool that the provider ran", () => {
  const output = { type: "tool-output-available", toolCallId: "a", output: 7 };
  const events = parseEvents(aiSDKParser, [{ ...call, providerExecuted: true }, output]);
  expect(events.at(-1)).toEqual({ type: "tool-result", id: "a", result: 7, byProvider: true });
});

test.each([
  ["tool-output-error", "The tool failed."],
  ["tool-output-denied", "The call was denied."],
  ["tool-approval-request", "The AI SDK's approvals cannot be answered here. Use withTools for this tool."],
])("fails a call on %s", (type, error) => {
  const events = parseEvents(aiSDKParser, [call, { type, toolCallId: "a" }]);
  expect(events.at(-1)).toEqual({ type: "tool-result", id: "a", error });
});

test("lets a later step, or a step that is reset, use a call id again", () => {
  const events = parseEvents(aiSDKParser, [
    { type: "start-step" },
    call,
    { type: "start-step" },
    call,
    { type: "reset-step" },
    call,
  ]);
  const start = { type: "tool-start", id: "a", name: "f" };
  expect(events.filter(({ type }) => type !== "tool-args")).toEqual([
    start,
    { type: "step" },
    start,
    { type: "step", again: true },
    start,
  ]);
});

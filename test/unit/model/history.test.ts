import { expect, test } from "vitest";
import { hideFilesFromJSON, hideStateFromJSON, repairHistory } from "../../../src/model/history.ts";

const call = (id, args) => ({ id, type: "function", function: { name: "f", arguments: args } });
const result = (id, content) => ({ role: "tool", tool_call_id: id, content });

test("gives each call valid arguments and one result, and drops stray results and empty messages", () => {
  const repaired = repairHistory([
    { role: "user", content: " " },
    { role: "assistant", content: null, tool_calls: [call("a", "{"), call("b", "{}")] },
    result("b", "First"),
    result("b", "Second"),
    { role: "assistant", content: "" },
    result("a", "Too late"),
  ]);
  expect(repaired).toEqual([
    { role: "assistant", content: null, tool_calls: [call("a", "{}"), call("b", "{}")] },
    result("a", "This call was cancelled before it had a result."),
    result("b", "First"),
  ]);
});

test("keeps provider state readable, but out of JSON", () => {
  const input = hideStateFromJSON({ messages: [{ role: "assistant", provider_state: [1] }] });
  expect(input.messages[0].provider_state).toEqual([1]);
  expect(JSON.stringify(input)).toBe('{"messages":[{"role":"assistant"}]}');
});

test("keeps a result's files in a clone, but out of JSON", () => {
  const message = hideFilesFromJSON({ role: "tool", parts: [1] });
  expect(structuredClone(message).parts).toEqual([1]);
  expect(JSON.stringify(message)).toBe('{"role":"tool"}');
});

import { expect, test } from "vitest";
import { openAIResponsesParser } from "../../../../src/model/parsers/openai-responses.ts";
import { parseEvents } from "./parse-events.ts";

test("does not repeat streamed text when its item is done", () => {
  const events = parseEvents(openAIResponsesParser, [
    { type: "response.output_text.delta", output_index: 0, delta: "Hi" },
    { type: "response.output_item.done", output_index: 0, item: { type: "message", content: [{ text: "Hi" }] } },
    { type: "response.incomplete", response: { incomplete_details: { reason: "max_output_tokens" } } },
  ]);
  expect(events).toEqual([
    { type: "text", delta: "Hi" },
    { type: "end", reason: "length" },
  ]);
});

test.each([
  [{ type: "function_call", name: "web_search" }, undefined],
  [{ type: "custom_tool_call", name: "mine" }, undefined],
  [{ type: "custom_tool_call", name: "x_search" }, true],
  [{ type: "web_search_call" }, true],
])("knows whether the provider runs %j", (item, byProvider) => {
  const [start] = parseEvents(openAIResponsesParser, [{ type: "response.output_item.added", item }]);
  expect(start.byProvider).toBe(byProvider);
});

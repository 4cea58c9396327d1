import { expect, test } from "vitest";
import { openAIChatParser } from "../../../../src/model/parsers/openai-chat.ts";
import { parseEvents, WITH_ORIGIN } from "./parse-events.ts";

test("adds reasoning tokens to the output if the total shows that they were left out", () => {
  const usage = { prompt_tokens: 1, completion_tokens: 2, completion_tokens_details: { reasoning_tokens: 4 } };
  const countOutput = (total_tokens) =>
    parseEvents(openAIChatParser, [{ choices: [], usage: { ...usage, total_tokens } }])[0].usage.completion_tokens;
  expect(countOutput(7)).toBe(6);
  expect(countOutput(3)).toBe(2);
});

test("saves even empty reasoning, before the first call", () => {
  const delta = { reasoning_content: "", tool_calls: [{ id: "a", function: { name: "f" } }] };
  expect(parseEvents(openAIChatParser, [{ choices: [{ delta }] }], WITH_ORIGIN)).toMatchObject([
    { state: { item: { reasoning_content: "" } } },
    { type: "tool-start" },
  ]);
});

test("reads only the first choice", () => {
  const choices = [1, 0].map((index) => ({ index, delta: { content: `Choice ${index}` } }));
  expect(parseEvents(openAIChatParser, [{ choices }])).toEqual([{ type: "text", delta: "Choice 0" }]);
});

import { expect, test } from "vitest";
import { geminiParser } from "../../../../src/model/parsers/gemini.ts";
import { getStateItems, parseEvents, WITH_ORIGIN } from "./parse-events.ts";

const chunk = (parts, finishReason?) => ({ candidates: [{ content: { parts }, finishReason }] });

test.each([
  ["STOP", '{"a":"x"}'],
  ["MAX_TOKENS", '{"a":"x'],
])("completes a streamed call's arguments only if the model finished (%s)", (reason, expected) => {
  const functionCall = { name: "f", partialArgs: [{ jsonPath: "$.a", stringValue: "x" }] };
  const events = parseEvents(geminiParser, [chunk([{ functionCall }], reason)]);
  expect(events.map(({ delta }) => delta).join("")).toBe(expected);
});

test.each([
  [[], "MALFORMED_FUNCTION_CALL", { type: "error", error: { retryable: true } }],
  [[{ text: "Hi" }], "OTHER", { type: "end", reason: "OTHER" }],
  [[], "IMAGE_SAFETY", { type: "end", reason: "content_filter" }],
])("ends the parts %j that finish with %s", (parts, reason, expected) => {
  expect(parseEvents(geminiParser, [chunk(parts, reason)]).at(-1)).toMatchObject(expected);
});

test("saves a call's signature, and that Gemini gave it its id", () => {
  const part = { thoughtSignature: "s", functionCall: { id: "a", name: "f", args: {} } };
  const events = parseEvents(geminiParser, [chunk([part])], WITH_ORIGIN);
  expect(getStateItems(events)).toEqual([{ thoughtSignature: "s", ofCall: true, hasId: true }]);
});

import { expect, test } from "vitest";
import { anthropicParser } from "../../../../src/model/parsers/anthropic.ts";
import { getStateItems, parseEvents, WITH_ORIGIN } from "./parse-events.ts";

test("saves a thinking block with its joined text and signature", () => {
  const deltas = [{ thinking: "H" }, { thinking: "m" }, { signature: "s" }];
  const stream = [
    { type: "content_block_start", index: 0, content_block: { type: "thinking" } },
    ...deltas.map((delta) => ({ type: "content_block_delta", index: 0, delta })),
    { type: "content_block_stop", index: 0 },
  ];
  const events = parseEvents(anthropicParser, stream, WITH_ORIGIN);
  expect(getStateItems(events)).toEqual([{ type: "thinking", thinking: "Hm", signature: "s" }]);
});

test("counts the cache as input, and keeps a count that a later event sets to null", () => {
  const [{ usage }] = parseEvents(anthropicParser, [
    { type: "message_start", message: { usage: { input_tokens: 1, cache_read_input_tokens: 10 } } },
    { type: "message_delta", usage: { input_tokens: null, output_tokens: 5 } },
  ]);
  expect(usage).toMatchObject({
    prompt_tokens: 11,
    completion_tokens: 5,
    prompt_tokens_details: { cached_tokens: 10 },
  });
});

test("omits the ciphertext from a search result", () => {
  const block = { type: "web_search_tool_result", tool_use_id: "a", content: [{ url: "u", encrypted_content: "x" }] };
  expect(parseEvents(anthropicParser, [{ type: "message", content: [block] }])).toEqual([
    { type: "tool-result", id: "a", result: [{ url: "u" }], byProvider: true },
  ]);
});

import { expect, test } from "vitest";
import { buildAnthropicMessages } from "../../../src/providers/anthropic-messages.ts";

const USER = { role: "user", content: [{ type: "text", text: "Hi" }] };
const SEARCH = { type: "server_tool_use", id: "s" };
const SEARCH_RESULT = { type: "web_search_tool_result", tool_use_id: "s" };
const TEXT = { type: "text", text: "A" };

/** Returns the blocks of an answer whose state items come after its text. */
function buildBlocks(text, state, laterTurns = []) {
  const placedState = state.map((entry) => ({ text: text.length, calls: 0, ...entry }));
  const turns = [USER, { role: "assistant", text, calls: [], state: placedState }, ...laterTurns];
  return buildAnthropicMessages({ turns, quirks: [] })[1].content;
}

test("trims a final answer and drops the thinking at its end", () => {
  expect(buildBlocks("A \n", [{ item: { type: "thinking" } }])).toEqual([TEXT]);
});

test("sends a search without a result only if it is verified and no user message follows", () => {
  expect(buildBlocks("A", [{ item: SEARCH, verified: true }])).toEqual([TEXT, SEARCH]);
  expect(buildBlocks("A", [{ item: SEARCH }])).toEqual([TEXT]);
  expect(buildBlocks("A", [{ item: SEARCH, verified: true }], [USER])).toEqual([TEXT]);
});

test("sends a search result only together with its search", () => {
  expect(buildBlocks("A", [{ item: SEARCH }, { item: SEARCH_RESULT }], [USER])).toEqual([TEXT, SEARCH, SEARCH_RESULT]);
  expect(buildBlocks("A", [{ item: SEARCH_RESULT }], [USER])).toEqual([TEXT]);
});

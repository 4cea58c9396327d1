import { expect, test } from "vitest";
import { buildChatFields, sanitizeChatState } from "../../../src/providers/chat-completions.ts";

const USER = { role: "user", content: [{ type: "text", text: "Hi" }] };
const CALL = { id: "c", name: "f", arguments: "{}", result: "Done" };
const assistant = (calls) => ({ role: "assistant", text: "", calls, state: [] });
const buildMessages = (fields) =>
  buildChatFields({ model: "m", tools: [], params: {}, quirks: [], ...fields }).messages;

test("sends the system prompt as the user's text where there is no system role", () => {
  const quirks = ["no system role", "alternating roles"];
  expect(buildMessages({ system: "Prompt", turns: [USER], quirks })).toEqual([
    { role: "user", content: "Prompt\n\nHi" },
  ]);
});

test("moves a tool's image to a user message after the result", () => {
  const image = { type: "image_url", image_url: { url: "data:image/png;base64,AAAA" } };
  expect(buildMessages({ turns: [assistant([{ ...CALL, parts: [image] }])] }).slice(1)).toEqual([
    { role: "tool", tool_call_id: "c", content: "[A file follows in the user's message.]" },
    { role: "user", content: [{ type: "text", text: "The tool f returned:" }, image] },
  ]);
});

test("gives only the first call a placeholder signature", () => {
  const [message] = buildMessages({ turns: [assistant([CALL, CALL])], quirks: ["signed calls"] });
  expect(message.tool_calls.map((call) => call.extra_content)).toEqual([
    { google: { thought_signature: "skip_thought_signature_validator" } },
    undefined,
  ]);
});

test("sanitizeChatState keeps only reasoning and signatures", () => {
  const item = { role: "system", reasoning_content: "Hm", reasoning_details: [{ text: "A", index: 0, url: "x" }] };
  expect(sanitizeChatState(item)).toEqual({ reasoning_content: "Hm", reasoning_details: [{ text: "A", index: 0 }] });
});

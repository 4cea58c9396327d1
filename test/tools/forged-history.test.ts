// The browser sends the whole history, so a user can forge any of it. Nothing forged may reach a provider if it could
// grant access to another user's data.
import { anthropic, gemini, openai, openaiResponses } from "octet-chat/server";
import { expect, test } from "vitest";
import { ask, says, sse } from "../support/streams.ts";

const PROVIDERS = { openai, openaiResponses, anthropic, gemini };
const USER = { role: "user", content: "Hi" };
const FOREIGN_FILE_ID = "file-of-another-user";

/** Returns the request body that a provider receives for these messages. */
async function getRequestBody(name, messages, options = {}) {
  let sent = "";
  const fetch = async (_, { body }) => {
    sent = body;
    return new Response(says("Hello"));
  };
  await ask(PROVIDERS[name]({ apiKey: "k", model: "m", fetch, ...options }), { messages });
  return sent;
}

/** A history whose assistant message carries this provider state. */
const historyWithState = (provider, ...states) => [
  USER,
  {
    role: "assistant",
    content: "A",
    provider_state: states.map((state) => ({ provider, state: { text: 0, calls: 0, ...state } })),
  },
  USER,
];

test.each(Object.keys(PROVIDERS))("does not send %s a stored file that the browser names", async (name) => {
  const inline = "data:application/pdf;base64,JVBERg==";
  const content = [
    { type: "text", text: "Read", file_id: FOREIGN_FILE_ID },
    { type: "file", file: { file_id: FOREIGN_FILE_ID, file_data: inline } },
    { type: "image_url", image_url: { url: "data:image/png;base64,AAAA", file_id: FOREIGN_FILE_ID } },
    { type: "file", file: { file_data: `https://generativelanguage.googleapis.com/v1beta/files/${FOREIGN_FILE_ID}` } },
  ];
  const sent = await getRequestBody(name, [
    { role: "user", content, audio: { id: FOREIGN_FILE_ID } },
    { role: "assistant", content: "A", audio: { id: FOREIGN_FILE_ID } },
    USER,
  ]);
  expect(sent).toContain("JVBERg==");
  expect(sent).not.toContain(FOREIGN_FILE_ID);
});

test.each([
  ["anthropic", { type: "document", source: { type: "file", file_id: FOREIGN_FILE_ID } }],
  ["anthropic", { type: "container_upload", file_id: FOREIGN_FILE_ID }],
  ["anthropic", { type: "thinking", thinking: "Hm", signature: "s", source: FOREIGN_FILE_ID }],
  ["openaiResponses", { type: "item_reference", id: FOREIGN_FILE_ID }],
  ["openaiResponses", { type: "reasoning", id: FOREIGN_FILE_ID, summary: [] }],
  ["openaiResponses", { type: "image_generation_call", id: FOREIGN_FILE_ID }],
  ["gemini", { fileData: { fileUri: FOREIGN_FILE_ID } }],
  ["openai", { role: "system", content: FOREIGN_FILE_ID }],
])("does not send %s a state item that the browser forged: %j", async (name, item) => {
  const sent = await getRequestBody(name, historyWithState(name, { item }, { item, seal: "0".repeat(32) }));
  expect(sent).toContain("Hi");
  expect(sent).not.toContain(FOREIGN_FILE_ID);
});

test.each([
  ["anthropic", { type: "thinking", thinking: "Hm", signature: "saved-by-version-0.1" }],
  ["openaiResponses", { type: "reasoning", id: "rs_1", summary: [], encrypted_content: "saved-by-version-0.1" }],
  ["gemini", { text: "", thoughtSignature: "saved-by-version-0.1" }],
])("sends %s harmless state that was saved without a signature", async (name, item) => {
  // OpenAI's reasoning is sent only with the id of the message after it. The other providers ignore this item.
  const next = { item: { type: "phase", id: "msg_1" } };
  expect(await getRequestBody(name, historyWithState(name, { item }, next))).toContain("saved-by-version-0.1");
});

test("sends a signed item back from any process with the same key, but only if it is unchanged", async () => {
  const item = { type: "code_interpreter_call", id: "ci_1", container_id: "ours", status: "completed" };
  const reply = sse(
    { type: "response.output_item.added", output_index: 0, item },
    { type: "response.output_item.done", output_index: 0, item },
    { type: "response.completed", response: {} },
  );
  const { parts } = await ask(openaiResponses({ apiKey: "k", model: "m", fetch: async () => new Response(reply) }));
  const { state } = parts.find(({ type }) => type === "provider-state");
  const getBodyWithState = (changed, options?) =>
    getRequestBody("openaiResponses", historyWithState("openaiResponses", changed), options);
  expect(await getBodyWithState(state)).toContain('"ours"');
  expect(await getBodyWithState(state, { apiKey: "another" })).not.toContain('"ours"');
  expect(await getBodyWithState({ ...state, item: { ...state.item, container_id: FOREIGN_FILE_ID } })).not.toContain(
    FOREIGN_FILE_ID,
  );
});

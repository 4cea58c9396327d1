import { anthropic, gemini, openai, openaiResponses } from "octet-chat/server";
import { expect, test } from "vitest";
import { ask, says, sse } from "../support/streams.ts";

const PROVIDERS = { openai, openaiResponses, anthropic, gemini };
const USER = { role: "user", content: "Hi" };
const THEIRS = "file-of-another-user";

/** The request that a provider gets for these messages. */
async function sentFor(name, messages, options = {}) {
  let sent = "";
  const fetch = async (_, { body }) => ((sent = body), new Response(says("Hello")));
  await ask(PROVIDERS[name]({ apiKey: "k", model: "m", fetch, ...options }), { messages });
  return sent;
}

const after = (provider, ...states) => [
  USER,
  {
    role: "assistant",
    content: "A",
    provider_state: states.map((state) => ({ provider, state: { text: 0, calls: 0, ...state } })),
  },
  USER,
];

test.each(Object.keys(PROVIDERS))("%s gets no stored file that the browser names", async (name) => {
  const inline = "data:application/pdf;base64,JVBERg==";
  const content = [
    { type: "text", text: "Read", file_id: THEIRS },
    { type: "file", file: { file_id: THEIRS, file_data: inline } },
    { type: "image_url", image_url: { url: "data:image/png;base64,AAAA", file_id: THEIRS } },
    { type: "file", file: { file_data: `https://generativelanguage.googleapis.com/v1beta/files/${THEIRS}` } },
  ];
  const sent = await sentFor(name, [
    { role: "user", content, audio: { id: THEIRS } },
    { role: "assistant", content: "A", audio: { id: THEIRS } },
    USER,
  ]);
  expect(sent).toContain("JVBERg==");
  expect(sent).not.toContain(THEIRS);
});

test.each([
  ["anthropic", { type: "document", source: { type: "file", file_id: THEIRS } }],
  ["anthropic", { type: "container_upload", file_id: THEIRS }],
  ["anthropic", { type: "thinking", thinking: "Hm", signature: "s", source: THEIRS }],
  ["openaiResponses", { type: "item_reference", id: THEIRS }],
  ["openaiResponses", { type: "reasoning", id: THEIRS, summary: [] }],
  ["openaiResponses", { type: "image_generation_call", id: THEIRS }],
  ["gemini", { fileData: { fileUri: THEIRS } }],
  ["openai", { role: "system", content: THEIRS }],
])("%s gets no block of the browser's making: %j", async (name, item) => {
  const sent = await sentFor(name, after(name, { item }, { item, seal: "0".repeat(32) }));
  expect(sent).toContain("Hi");
  expect(sent).not.toContain(THEIRS);
});

test.each([
  ["anthropic", { type: "thinking", thinking: "Hm", signature: "of-the-first-release" }],
  ["openaiResponses", { type: "reasoning", id: "rs_1", summary: [], encrypted_content: "of-the-first-release" }],
  ["gemini", { text: "", thoughtSignature: "of-the-first-release" }],
])("%s still gets state that was saved with no seal", async (name, item) => {
  // What OpenAI's reasoning led to. The others have no such item.
  const next = { item: { type: "phase", id: "msg_1" } };
  expect(await sentFor(name, after(name, { item }, next))).toContain("of-the-first-release");
});

test("an item that the provider sent goes back from any process with the same key, and only unchanged", async () => {
  const item = { type: "code_interpreter_call", id: "ci_1", container_id: "ours", status: "completed" };
  const reply = sse(
    { type: "response.output_item.added", output_index: 0, item },
    { type: "response.output_item.done", output_index: 0, item },
    { type: "response.completed", response: {} },
  );
  const { parts } = await ask(openaiResponses({ apiKey: "k", model: "m", fetch: async () => new Response(reply) }));
  const { state } = parts.find(({ type }) => type === "provider-state");
  const sentWith = (changed, options?) => sentFor("openaiResponses", after("openaiResponses", changed), options);
  expect(await sentWith(state)).toContain('"ours"');
  expect(await sentWith(state, { apiKey: "another" })).not.toContain('"ours"');
  expect(await sentWith({ ...state, item: { ...state.item, container_id: THEIRS } })).not.toContain(THEIRS);
});

import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { createChat, memoryStorage } from "octet-chat";
import { anthropic, gemini, openai, openaiResponses, tool, withTools, workersAI } from "octet-chat/server";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { connectTo } from "../support/chats.ts";
import { describeWithRecordings, recording } from "../support/recordings.ts";
import { ask, HI, says } from "../support/streams.ts";

/** Creates a model whose `fetch` records each request in `sent`, and responds with the next of `replies` or "Hi". */
function mockProvider(provider, options = {}, replies = []) {
  const sent = [];
  const fetch = async (url, { headers, body }) => {
    sent.push({ url, headers, body: JSON.parse(body) });
    return new Response(replies.shift() ?? says("Hi"));
  };
  return { sent, model: provider({ apiKey: "key-of-test", model: "m", fetch, ...options }) };
}

const CONVERSATION = {
  messages: [
    {
      role: "user",
      content: [
        { type: "text", text: "Look" },
        { type: "image_url", image_url: { url: "data:image/png;base64,SU1H" } },
        { type: "image_url", image_url: { url: "https://example.com/a.png" } },
        { type: "file", file: { filename: "a.pdf", file_data: "data:application/pdf;base64,UERG" } },
      ],
    },
    {
      role: "assistant",
      content: "Sure",
      tool_calls: [{ id: "c1", type: "function", function: { name: "f", arguments: '{"a":1}' } }],
    },
    { role: "tool", tool_call_id: "c1", content: "RESULT" },
    { role: "user", content: "More" },
  ],
};
const tools = { f: tool({ description: "F", input: z.object({ a: z.number() }) }) };

describe.each([
  ["openai", openai, {}, "https://api.openai.com/v1/chat/completions", "authorization"],
  ["openaiResponses", openaiResponses, {}, "https://api.openai.com/v1/responses", "authorization"],
  ["anthropic", anthropic, {}, "https://api.anthropic.com/v1/messages", "x-api-key"],
  [
    "gemini",
    gemini,
    {},
    "https://generativelanguage.googleapis.com/v1beta/models/m:streamGenerateContent?alt=sse",
    "x-goog-api-key",
  ],
  [
    "workersAI",
    workersAI,
    { account: "acc" },
    "https://api.cloudflare.com/client/v4/accounts/acc/ai/run/m",
    "authorization",
  ],
])("%s", (_, provider, options, url, keyHeader) => {
  test("sends the conversation to its default URL, with the key in a header", async () => {
    const { model, sent } = mockProvider(provider, { ...options, system: "SYSTEM" });
    expect((await ask(withTools(model, { tools }), CONVERSATION)).text).toBe("Hi");
    expect(sent[0]).toMatchObject({ url, headers: { [keyHeader]: expect.stringContaining("key-of-test") } });
    for (const piece of ["SYSTEM", "Look", "SU1H", "a.png", "UERG", "Sure", "RESULT", "More", '"description":"F"']) {
      expect(JSON.stringify(sent[0].body)).toContain(piece);
    }
  });

  test("ignores the browser's model, tools, limits and system messages, unless allowed", async () => {
    const input = {
      model: "FROM_BROWSER",
      max_tokens: "FROM_BROWSER",
      tools: [{ function: { name: "FROM_BROWSER" } }],
      messages: [{ role: "system", content: "FROM_BROWSER" }, ...HI.messages],
    };
    const restricted = mockProvider(provider, options);
    const permissive = mockProvider(provider, { ...options, allowFromBrowser: ["model", "system", "tools"] });
    await Promise.all([ask(restricted.model, input), ask(permissive.model, input)]);
    expect(JSON.stringify(restricted.sent[0])).not.toContain("FROM_BROWSER");
    expect(JSON.stringify(permissive.sent).match(/FROM_BROWSER/g)).toHaveLength(3);
  });

  test("names the option when the key is missing, and the field when a message is invalid", async () => {
    expect((await ask(mockProvider(provider, { ...options, apiKey: undefined }).model)).error.message).toContain(
      "`apiKey`",
    );
    const { error } = await ask(mockProvider(provider, options).model, {
      messages: [{ role: "user", content: [{ type: "text", text: 1 }] }],
    });
    expect(error).toMatchObject({ status: 400, message: expect.stringContaining("messages[0].content[0].text") });
  });

  test("sends requests through an AI Gateway", async () => {
    const { model, sent } = mockProvider(provider, {
      ...options,
      gateway: { account: "a", id: "g", token: "t", cacheTtlSeconds: 60 },
    });
    await ask(model, HI, { "cache-control": "no-cache" });
    expect(sent[0].url).toMatch(/^https:\/\/gateway\.ai\.cloudflare\.com\/v1\/a\/g\//);
    expect(sent[0].headers).toMatchObject({
      "cf-aig-authorization": "Bearer t",
      "cf-aig-cache-ttl": "60",
      "cf-aig-skip-cache": "true",
    });
  });
});

test("builds requests that match the types in the vendors' SDKs", async () => {
  const checks = [
    [openai, 'import("openai/resources/chat/completions").ChatCompletionCreateParamsStreaming'],
    [openaiResponses, 'import("openai/resources/responses/responses").ResponseCreateParamsStreaming'],
    [anthropic, 'import("@anthropic-ai/sdk/resources/messages").MessageCreateParamsStreaming'],
    [
      gemini,
      '{ contents: import("@google/genai").Content[]; systemInstruction: import("@google/genai").Content; tools: import("@google/genai").Tool[] }',
    ],
  ];
  const lines = [];
  for (const [provider, type] of checks) {
    const { model, sent } = mockProvider(provider, { system: "S", cache: "1h" });
    await ask(withTools(model, { tools }), CONVERSATION);
    lines.push(`export const request${lines.length}: ${type} = ${JSON.stringify(sent[0].body)};`);
  }
  const folder = "node_modules/.cache/request-types";
  mkdirSync(folder, { recursive: true });
  writeFileSync(`${folder}/requests.mts`, lines.join("\n"));
  const flags = ["--ignoreConfig", "--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext"];
  expect(execFileSync("node_modules/.bin/tsc", [...flags, `${folder}/requests.mts`], { encoding: "utf8" })).toBe("");
});

test("gives a broken call a result and JSON arguments, and drops empty messages and orphaned results", async () => {
  const { model, sent } = mockProvider(openai);
  const call = { id: "c", type: "function", function: { name: "f", arguments: '{"a' } };
  await ask(model, {
    messages: [
      ...HI.messages,
      { role: "tool", tool_call_id: "x", content: "?" },
      { role: "assistant", content: "" },
      { role: "assistant", tool_calls: [call] },
      ...HI.messages,
    ],
  });
  expect(sent[0].body.messages).toMatchObject([
    { role: "user" },
    { tool_calls: [{ function: { arguments: "{}" } }] },
    { role: "tool", tool_call_id: "c" },
    { role: "user" },
  ]);
});

test("redacts a key of any format that the provider quotes in an error", async () => {
  const model = openai({
    apiKey: "plain-words",
    model: "m",
    fetch: async () => Response.json({ error: "Wrong: plain-words" }, { status: 401 }),
  });
  expect((await ask(model)).error.message).toBe("Wrong: [redacted]");
});

describeWithRecordings(() => {
  test.each([
    [anthropic, "anthropic/anthropic-thinking", /"signature_delta","signature":"([^"]+)"/],
    [gemini, "gemini/google-tool-call", /"thoughtSignature":\s*"([^"]+)"/],
    [
      openaiResponses,
      "openai-responses/openai-encrypted-reasoning-tool-call",
      /output_item\.done.*"encrypted_content":"([^"]+)"/,
    ],
    [openai, "openai-chat/deepseek-reasoning-tool-call", /"(reasoning_content)"/],
  ])("sends stored state back only to the provider that produced it: %$", async (provider, name, pattern) => {
    const stateValue = pattern.exec(new TextDecoder().decode(recording(name)))[1];
    const original = mockProvider(provider, {}, [recording(name)]);
    const other = mockProvider(provider, { baseURL: "https://other.example/v1" });
    const storage = memoryStorage();
    const viaJSON = { ...storage, load: async (id) => JSON.parse(JSON.stringify((await storage.load(id)) ?? null)) };
    for (const { model } of [original, original, other])
      await createChat({ ...connectTo(model), storage: viaJSON }).sendMessage("Go");
    expect(JSON.stringify(original.sent[1].body)).toContain(stateValue);
    expect(JSON.stringify(other.sent[0].body)).not.toContain(stateValue);
  });

  test("turns on Anthropic's prompt cache with `cache`, and counts cache writes", async () => {
    const { model, sent } = mockProvider(anthropic, { cache: true }, [recording("anthropic/anthropic-cache-write")]);
    const { usage } = await ask(model);
    expect(sent[0].body.cache_control).toEqual({ type: "ephemeral" });
    expect(usage.prompt_tokens_details.cache_write_tokens).toBeGreaterThan(0);
    expect(usage.model).toBe("m");
  });
});

import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { createChat, memoryStorage } from "octet-chat";
import { anthropic, gemini, openai, openaiResponses, tool, withTools, workersAI } from "octet-chat/server";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { connectTo } from "../support/chats.ts";
import { describeWithRecordings, recording } from "../support/recordings.ts";
import { ask, HI, says } from "../support/streams.ts";

function spied(provider, options = {}, replies = []) {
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
  test("sends the whole conversation to its address, with the key in a header", async () => {
    const { model, sent } = spied(provider, { ...options, system: "SYSTEM" });
    expect((await ask(withTools(model, { tools }), CONVERSATION)).text).toBe("Hi");
    expect(sent[0]).toMatchObject({ url, headers: { [keyHeader]: expect.stringContaining("key-of-test") } });
    for (const piece of ["SYSTEM", "Look", "SU1H", "a.png", "UERG", "Sure", "RESULT", "More", '"description":"F"']) {
      expect(JSON.stringify(sent[0].body)).toContain(piece);
    }
  });

  test("ignores the browser's model, tools, limits and system messages, unless allowed", async () => {
    const input = {
      model: "THEIRS",
      max_tokens: "THEIRS",
      tools: [{ function: { name: "THEIRS" } }],
      messages: [{ role: "system", content: "THEIRS" }, ...HI.messages],
    };
    const closed = spied(provider, options);
    const opened = spied(provider, { ...options, allowFromBrowser: ["model", "system", "tools"] });
    await Promise.all([ask(closed.model, input), ask(opened.model, input)]);
    expect(JSON.stringify(closed.sent[0])).not.toContain("THEIRS");
    expect(JSON.stringify(opened.sent).match(/THEIRS/g)).toHaveLength(3);
  });

  test("names the option for a missing key, and the field of a bad message", async () => {
    expect((await ask(spied(provider, { ...options, apiKey: undefined }).model)).error.message).toContain("`apiKey`");
    const { error } = await ask(spied(provider, options).model, {
      messages: [{ role: "user", content: [{ type: "text", text: 1 }] }],
    });
    expect(error).toMatchObject({ status: 400, message: expect.stringContaining("messages[0].content[0].text") });
  });

  test("goes through an AI Gateway", async () => {
    const { model, sent } = spied(provider, {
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

test("requests fit the vendors' SDK types", async () => {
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
    const { model, sent } = spied(provider, { system: "S", cache: "1h" });
    await ask(withTools(model, { tools }), CONVERSATION);
    lines.push(`export const request${lines.length}: ${type} = ${JSON.stringify(sent[0].body)};`);
  }
  const folder = "node_modules/.cache/request-types";
  mkdirSync(folder, { recursive: true });
  writeFileSync(`${folder}/requests.mts`, lines.join("\n"));
  const flags = ["--ignoreConfig", "--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext"];
  expect(execFileSync("node_modules/.bin/tsc", [...flags, `${folder}/requests.mts`], { encoding: "utf8" })).toBe("");
});

test("history is repaired: a call gets a result and JSON arguments, and what is empty or orphaned goes", async () => {
  const { model, sent } = spied(openai);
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

test("a key that the provider quotes is removed, whatever it looks like", async () => {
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
  ])("state survives storage, and goes back only to its provider: %$", async (provider, name, pattern) => {
    const opaque = pattern.exec(new TextDecoder().decode(recording(name)))[1];
    const own = spied(provider, {}, [recording(name)]);
    const other = spied(provider, { baseURL: "https://other.example/v1" });
    const storage = memoryStorage();
    const viaJSON = { ...storage, load: async (id) => JSON.parse(JSON.stringify((await storage.load(id)) ?? null)) };
    for (const { model } of [own, own, other])
      await createChat({ ...connectTo(model), storage: viaJSON }).sendMessage("Go");
    expect(JSON.stringify(own.sent[1].body)).toContain(opaque);
    expect(JSON.stringify(other.sent[0].body)).not.toContain(opaque);
  });

  test("Anthropic's cache is one option, and its writes are counted", async () => {
    const { model, sent } = spied(anthropic, { cache: true }, [recording("anthropic/anthropic-cache-write")]);
    const { usage } = await ask(model);
    expect(sent[0].body.cache_control).toEqual({ type: "ephemeral" });
    expect(usage.prompt_tokens_details.cache_write_tokens).toBeGreaterThan(0);
    expect(usage.model).toBe("m");
  });
});

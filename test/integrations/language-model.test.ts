import { createAnthropic as createV2 } from "anthropic2";
import { createAnthropic as createV3 } from "anthropic3";
import { createAnthropic as createV4 } from "anthropic4";
import { fromLanguageModel } from "octet-chat/ai-sdk";
import {
  tool,
  toolContent,
  withBudget,
  withCache,
  withContextWindow,
  withFallback,
  withLogging,
  withRetry,
  withSystem,
  withTimeout,
  withTools,
} from "octet-chat/server";
import { describe, expect, test } from "vitest";
import { callsOf, lastOf, textIn } from "../support/chats.ts";
import { historyApp } from "../support/history.ts";
import { block, call, languageModel, summarizePrompt, createRoute } from "../support/peers.ts";
import { describeWithRecordings, recording } from "../support/recordings.ts";
import { listen } from "../support/sockets.ts";
import { ask, post, serverFor, sse } from "../support/streams.ts";

const PNG = "iVBORw0KGgo=";
const IMAGE = { type: "file", mediaType: "image/png", url: `data:image/png;base64,${PNG}` };
const appOn = (model, options = {}) => historyApp("", { wrap: () => model, resume: true, ...options });

describe.each([
  ["v2", createV2],
  ["v3", createV3],
  ["v4", createV4],
])("version %s", (version, createAnthropic) => {
  function claude(...replies) {
    const { fetch, bodies } = createRoute(() =>
      replies[0] instanceof Response ? replies.shift() : new Response(recording(`anthropic/${replies.shift()}`)),
    );
    return {
      bodies,
      model: createAnthropic({ apiKey: "sk-secret-key-1", baseURL: "http://localhost", fetch })("claude-sonnet-4-5"),
    };
  }

  test("works under every middleware, with resume and history", async () => {
    const inner = languageModel(
      version,
      [block("reasoning", "Hm", { mock: { signature: "s" } }), call("a", "look")],
      "Done",
      "Bye",
    );
    const sturdy = withFallback([
      withRetry(withTimeout(withContextWindow(fromLanguageModel(inner, { system: "Be brief." })), { idleMs: 5000 })),
    ]);
    const agent = withTools(withCache(sturdy, { scope: "all" }), { tools: { look: tool({ execute: () => "Rain" }) } });
    const app = appOn(
      withBudget(
        withLogging(withSystem(agent, "Be kind."), () => {}),
        { key: () => "me", maxTokens: 1e6 },
      ),
    );
    await (await app.open()).sendMessage("Q");
    const chat = await app.open();
    expect(lastOf(chat).usage).toEqual({
      prompt_tokens: 6,
      completion_tokens: 4,
      model: "m",
      prompt_tokens_details: { cached_tokens: 2, cache_write_tokens: 0 },
    });
    await chat.sendMessage("Thanks");
    expect(summarizePrompt(inner)).toEqual([
      "system: Be brief.\n\nBe kind.",
      "user: Q",
      "assistant: Hm | look()",
      "tool: look=Rain",
      "assistant: Done",
      "user: Thanks",
    ]);
  });

  test("accepts signatures from the browser's provider state, but no ids of stored items", async () => {
    const inner = languageModel(version, "A");
    const items = [
      { type: "reasoning", text: "Hm", providerOptions: { openai: { itemId: "theirs", signature: "s" } } },
      { type: "parts", parts: [{ type: "text", text: "theirs" }] },
    ];
    const provider_state = items.map((item) => ({ provider: "ai-sdk/mock", state: { item } }));
    await ask(fromLanguageModel(inner), {
      messages: [
        { role: "system", content: "theirs" },
        { role: "assistant", content: "A", provider_state },
        { role: "user", content: "Q" },
      ],
    });
    expect(inner.calls[0].prompt[0].content[0]).toEqual({
      type: "reasoning",
      text: "Hm",
      providerOptions: { openai: { signature: "s" } },
    });
    expect(JSON.stringify(inner.calls)).not.toContain("theirs");
  });

  test("reports a stream with no finish part as truncated, and keeps the message of an error part", async () => {
    const model = fromLanguageModel(
      languageModel(
        version,
        [block("text", "Half"), null],
        [{ type: "error", error: { message: "Busy", statusCode: 503, isRetryable: true } }],
      ),
    );
    expect(await ask(model)).toMatchObject({ text: "Half", error: { code: "truncated" } });
    expect((await ask(model)).error).toMatchObject({ code: "provider", message: "Busy", retryable: true });
  });

  test.each([
    [429, "Slow down", { code: "rate_limited", retryable: true, retryAfterMs: 7000 }],
    [
      401,
      "Bad key sk-secret-key-1",
      { code: "provider", status: 502, retryable: false, message: "Bad key [redacted]" },
    ],
    [529, "Overloaded", { code: "provider", retryable: true }],
    [400, "prompt is too long", { code: "context_length" }],
  ])("classifies the real provider's HTTP %i", async (status, message, error) => {
    const { model } = claude(
      Response.json({ type: "error", error: { type: "error", message } }, { status, headers: { "retry-after": "7" } }),
    );
    expect((await ask(fromLanguageModel(model))).error).toMatchObject(error);
  });

  test("closes the real provider's socket on Stop", async () => {
    let closed;
    const events = [
      { type: "message_start", message: { usage: { input_tokens: 1 } } },
      { type: "content_block_start", index: 0, content_block: { type: "text", text: "" } },
    ];
    const baseURL = await listen((_, response) => response.on("close", () => (closed = true)).write(sse(...events)));
    await (
      await serverFor(fromLanguageModel(createAnthropic({ apiKey: "k", baseURL })("m"))).fetch(post())
    ).body.cancel();
    await expect.poll(() => closed).toBe(true);
  });

  describeWithRecordings(() => {
    test("sends the real provider files, its signature, params and a tool's image", async () => {
      const { model, bodies } = claude("anthropic-thinking", "anthropic-no-args-tool", "anthropic-text");
      const tools = { updateIssueList: tool({ execute: () => toolContent([IMAGE]) }) };
      const chat = await appOn(
        withTools(fromLanguageModel(model, { params: { maxOutputTokens: 321 } }), { tools }),
      ).open();
      await chat.sendMessage({ text: "Q", files: [IMAGE, { ...IMAGE, url: "https://example.com/a.png" }] });
      await chat.sendMessage("Q2");
      const { messages, max_tokens } = bodies[2];
      expect(lastOf(chat).status).toBe("done");
      expect(max_tokens).toBe(321);
      expect(messages[0].content.slice(1).map(({ source }) => source.data ?? source.url)).toEqual([
        PNG,
        "https://example.com/a.png",
      ]);
      expect(messages[1].content[0]).toMatchObject({ type: "thinking", signature: expect.stringMatching(/.{20}/) });
      expect(messages[4].content[0].content[0].source.data).toBe(PNG);
    });
  });
});

test("shows a tool that the provider ran, and sends it back with its result", async () => {
  const search = [
    call("w", "search", { q: 1 }, { providerExecuted: true }),
    { type: "tool-result", toolCallId: "w", toolName: "search", result: "Found" },
  ];
  const inner = languageModel("v4", [search, block("text", "A")], "B");
  const chat = await appOn(fromLanguageModel(inner)).open();
  await chat.sendMessage("Q");
  expect(callsOf(lastOf(chat))).toMatchObject([{ byProvider: true, result: "Found" }]);
  await chat.sendMessage("Q2");
  expect(textIn(lastOf(chat))).toBe("B");
  expect(summarizePrompt(inner)[1]).toBe("assistant: search() | search=Found | A");
});

test("throws if it is given a model's name in place of a model", () => {
  expect(() => fromLanguageModel("openai/gpt")).toThrow("not its name");
});

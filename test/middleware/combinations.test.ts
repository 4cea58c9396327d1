import { createChat } from "octet-chat";
import { mcpTools } from "octet-chat/mcp";
import {
  gemini,
  openai,
  tool,
  withBudget,
  withCache,
  withFallback,
  withLogging,
  withRetry,
  withTimeout,
  withTools,
} from "octet-chat/server";
import { scriptedModel } from "octet-chat/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { callsOf, connectTo, lastOf, scriptedChat } from "../support/chats.ts";
import { ask, chunk, HI, says, sse } from "../support/streams.ts";

const geminiReply = (parts, finishReason) => sse({ candidates: [{ content: { parts }, finishReason }] });

/** Sends two messages, and returns the body of the request that follows `firstReply`. */
async function getSecondRequest(provider, firstReply) {
  const bodies = [];
  const fetch = async (_, { body }) => {
    bodies.push(JSON.parse(body));
    return new Response(bodies.length === 1 ? firstReply : says("Hi"));
  };
  const chat = createChat(connectTo(provider({ apiKey: "k", model: "m", fetch })));
  for (const text of ["1", "2"]) await chat.sendMessage(text);
  return bodies[1];
}

test("sends reasoning back together with a call that was cut off", async () => {
  const call = { tool_calls: [{ index: 0, id: "c", function: { name: "f", arguments: '{"a' } }] };
  const { messages } = await getSecondRequest(
    openai,
    sse(chunk({ reasoning_content: "Hm" }), chunk({ reasoning_content: "!", ...call })),
  );
  expect(messages[1]).toMatchObject({ reasoning_content: "Hm!", tool_calls: [{ id: "c" }] });
});

test("sends an image that Gemini generated back in the next request", async () => {
  const part = { inlineData: { mimeType: "image/png", data: "SU1H" }, thoughtSignature: "sig" };
  expect((await getSecondRequest(gemini, geminiReply([part], "STOP"))).contents[1].parts[0]).toEqual(part);
});

test("reports a Gemini failure as an error before any text, and as a finish reason after it", async () => {
  expect((await ask(() => new Response(geminiReply([], "MALFORMED_FUNCTION_CALL")))).error).toMatchObject({
    code: "provider",
    retryable: true,
  });
  expect((await ask(() => new Response(geminiReply([{ text: "Hi" }], "OTHER")))).finishReason).toBe("OTHER");
});

test("converts a cost that is reported as an object to a number", async () => {
  const usage = { prompt_tokens: 1, completion_tokens: 1, cost: { total_cost: 5 } };
  expect((await ask(() => new Response(sse({ ...chunk({}, "stop"), usage })))).usage.cost).toBe(5);
});

test("redacts a key from `headers` in an error", async () => {
  const fetch = async () => Response.json({ error: "Wrong: plain-words" }, { status: 401 });
  expect((await ask(openai({ model: "m", headers: { "api-key": "plain-words" }, fetch }))).error.message).toBe(
    "Wrong: [redacted]",
  );
});

test("never retries an approval whose tool has started", async () => {
  let notifyStarted;
  let finishTool;
  const started = new Promise((resolve) => (notifyStarted = resolve));
  const execute = vi.fn(() => {
    notifyStarted();
    return new Promise((resolve) => (finishTool = resolve));
  });
  const wrap = (model) =>
    withRetry(
      withTimeout(withTools(model, { tools: { pay: tool({ needsApproval: true, execute }) } }), { firstDeltaMs: 200 }),
      { baseDelayMs: 1 },
    );
  const { chat } = scriptedChat((_, index) => (index ? "Done" : [{ tool: "pay", id: "c" }]), {}, wrap);
  await chat.sendMessage("Q");

  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  const approval = chat.approveTool("c", true);
  await started;
  // The tool runs for longer than `firstDeltaMs`.
  await vi.advanceTimersByTimeAsync(300);
  vi.useRealTimers();
  finishTool();
  await approval;

  expect(execute).toHaveBeenCalledOnce();
  expect(callsOf(lastOf(chat))[0].state).toBe("done");
});

test("fails with a clear error when withTools is nested", async () => {
  const tools = { f: tool({}) };
  expect((await ask(withTools(withTools(scriptedModel("A"), { tools }), { tools }))).error.message).toContain(
    "inside another",
  );
});

test("lets a custom model behind withFallback post its changes to a message, without provider state", async () => {
  const echo = ({ messages }) => new Response(says(JSON.stringify({ ...messages[0], content: "masked" })));
  const { text } = await ask(withFallback([echo]), {
    messages: [{ role: "assistant", content: "secret", provider_state: [] }],
  });
  expect(text).toBe('{"role":"assistant","content":"masked"}');
});

test("does not fall back to another model when the user is not signed in", async () => {
  const model = withFallback([withBudget(scriptedModel("A"), { key: () => null, maxTokens: 9 }), scriptedModel("B")]);
  expect((await ask(model)).error.status).toBe(401);
});

test("charges the budget for a large tool result that a failed step has read", async () => {
  const script = scriptedModel((_, index) => (index ? ["A", { cut: true }] : [{ tool: "f" }]));
  const model = withBudget(withTools(script, { tools: { f: tool({ execute: () => "a".repeat(8000) }) } }), {
    key: () => "k",
    maxTokens: 2000,
  });
  await ask(model);
  expect((await ask(model)).error.code).toBe("budget");
});

test("reports a paid step's usage when another step came from the cache", async () => {
  const usage = { prompt_tokens: 9, completion_tokens: 9 };
  const script = scriptedModel(({ messages }) =>
    messages.length > 1 ? ["A", { usage }] : [{ tool: "f", id: "c" }, { usage }],
  );
  const model = withTools(withCache(script, { scope: "s" }), { tools: { f: tool({ execute: () => 1 }) } });
  await ask(model, HI);
  expect((await ask(model, HI)).usage).toEqual(usage);
});

test("logs a timeout error when withTimeout wraps withLogging", async () => {
  const log = vi.fn();
  await ask(withTimeout(withLogging(scriptedModel([{ pause: true }]), log), { firstDeltaMs: 5 }));
  expect(log.mock.calls[0][0]).toMatchObject({ outcome: "error", error: { code: "timeout" } });
});

test("passes call options in the position that version 1 of the MCP SDK expects", async () => {
  const client = {
    listTools: async () => ({ tools: [{ name: "f", inputSchema: {} }] }),
    callTool: async (_, schema = "default", options = {}) => ({ structuredContent: [schema, options] }),
  };
  const { signal } = new AbortController();
  expect(await (await mcpTools(client)).f.execute({}, { signal })).toMatchObject(["default", { signal }]);
});

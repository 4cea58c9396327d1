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
import { expect, test, vi } from "vitest";
import { callsOf, connectTo, lastOf, scriptedChat } from "../support/chats.ts";
import { ask, chunk, HI, says, sleep, sse } from "../support/streams.ts";

const candidate = (parts, finishReason) => sse({ candidates: [{ content: { parts }, finishReason }] });

async function secondRequest(provider, firstReply) {
  const bodies = [];
  const fetch = async (_, { body }) => new Response(bodies.push(JSON.parse(body)) === 1 ? firstReply : says("Hi"));
  const chat = createChat(connectTo(provider({ apiKey: "k", model: "m", fetch })));
  for (const text of ["1", "2"]) await chat.sendMessage(text);
  return bodies[1];
}

test("reasoning goes back beside a call that was cut short", async () => {
  const call = { tool_calls: [{ index: 0, id: "c", function: { name: "f", arguments: '{"a' } }] };
  const { messages } = await secondRequest(
    openai,
    sse(chunk({ reasoning_content: "Hm" }), chunk({ reasoning_content: "!", ...call })),
  );
  expect(messages[1]).toMatchObject({ reasoning_content: "Hm!", tool_calls: [{ id: "c" }] });
});

test("a picture that Gemini made is in the next request", async () => {
  const part = { inlineData: { mimeType: "image/png", data: "SU1H" }, thoughtSignature: "sig" };
  expect((await secondRequest(gemini, candidate([part], "STOP"))).contents[1].parts[0]).toEqual(part);
});

test("a Gemini failure with no answer is an error, and with one a finish reason", async () => {
  expect((await ask(() => new Response(candidate([], "MALFORMED_FUNCTION_CALL")))).error).toMatchObject({
    code: "provider",
    retryable: true,
  });
  expect((await ask(() => new Response(candidate([{ text: "Hi" }], "OTHER")))).finishReason).toBe("OTHER");
});

test("a cost that comes as an object is a number", async () => {
  const usage = { prompt_tokens: 1, completion_tokens: 1, cost: { total_cost: 5 } };
  expect((await ask(() => new Response(sse({ ...chunk({}, "stop"), usage })))).usage.cost).toBe(5);
});

test("a key in `headers` is removed from an error", async () => {
  const fetch = async () => Response.json({ error: "Wrong: plain-words" }, { status: 401 });
  expect((await ask(openai({ model: "m", headers: { "api-key": "plain-words" }, fetch }))).error.message).toBe(
    "Wrong: [redacted]",
  );
});

test("a retry never replays an approval whose tool has begun", async () => {
  const execute = vi.fn(() => sleep(300));
  const wrap = (model) =>
    withRetry(
      withTimeout(withTools(model, { tools: { pay: tool({ needsApproval: true, execute }) } }), { firstDeltaMs: 200 }),
      { baseDelayMs: 1 },
    );
  const { chat } = scriptedChat((_, index) => (index ? "Done" : [{ tool: "pay", id: "c" }]), {}, wrap);
  await chat.sendMessage("Q");
  await chat.approveTool("c", true);
  expect([execute.mock.calls.length, callsOf(lastOf(chat))[0].state]).toEqual([1, "done"]);
});

test("withTools inside another says so", async () => {
  const tools = { f: tool({}) };
  expect((await ask(withTools(withTools(scriptedModel("A"), { tools }), { tools }))).error.message).toContain(
    "inside another",
  );
});

test("a plain model behind withFallback posts its own changes, and no provider's state", async () => {
  const echo = ({ messages }) => new Response(says(JSON.stringify({ ...messages[0], content: "masked" })));
  const { text } = await ask(withFallback([echo]), {
    messages: [{ role: "assistant", content: "secret", provider_state: [] }],
  });
  expect(text).toBe('{"role":"assistant","content":"masked"}');
});

test("withFallback does not go past a missing sign-in", async () => {
  const model = withFallback([withBudget(scriptedModel("A"), { key: () => null, maxTokens: 9 }), scriptedModel("B")]);
  expect((await ask(model)).error.status).toBe(401);
});

test("a budget counts a large tool result that a failed step had read", async () => {
  const script = scriptedModel((_, index) => (index ? ["A", { cut: true }] : [{ tool: "f" }]));
  const model = withBudget(withTools(script, { tools: { f: tool({ execute: () => "a".repeat(8000) }) } }), {
    key: () => "k",
    maxTokens: 2000,
  });
  await ask(model);
  expect((await ask(model)).error.code).toBe("budget");
});

test("a cached step does not make a paid one free", async () => {
  const usage = { prompt_tokens: 9, completion_tokens: 9 };
  const script = scriptedModel(({ messages }) =>
    messages.length > 1 ? ["A", { usage }] : [{ tool: "f", id: "c" }, { usage }],
  );
  const model = withTools(withCache(script, { scope: "s" }), { tools: { f: tool({ execute: () => 1 }) } });
  await ask(model, HI);
  expect((await ask(model, HI)).usage).toEqual(usage);
});

test("a timeout around withLogging is logged as one", async () => {
  const log = vi.fn();
  await ask(withTimeout(withLogging(scriptedModel([{ pause: true }]), log), { firstDeltaMs: 5 }));
  expect(log.mock.calls[0][0]).toMatchObject({ outcome: "error", error: { code: "timeout" } });
});

test("mcpTools passes its options where version 1 of the SDK takes them", async () => {
  const client = {
    listTools: async () => ({ tools: [{ name: "f", inputSchema: {} }] }),
    callTool: async (_, schema = "default", options = {}) => ({ structuredContent: [schema, options] }),
  };
  const { signal } = new AbortController();
  expect(await (await mcpTools(client)).f.execute({}, { signal })).toMatchObject(["default", { signal }]);
});

import { withRetry } from "octet-chat/server";
import { expect, test, vi } from "vitest";
import { ask, sse } from "../../support/streams.ts";

const refusing = (body, status = 400, headers = {}) => vi.fn(() => Response.json(body, { status, headers }));
const saying = (message, more = {}) => ({ error: { message, ...more } });
const errorOf = async (model) => (await ask(model)).error;
const viaOpenRouter = (body) => saying("Provider returned error", { metadata: { raw: JSON.stringify(body) } });

test.each([
  ["OpenAI", refusing(saying("Too much.", { code: "context_length_exceeded" }))],
  ["Responses, after a 200", () => new Response(sse({ type: "error", message: "Input exceeds the context window." }))],
  ["Anthropic", refusing(saying("prompt is too long: 9 tokens > 8 maximum"))],
  ["Anthropic, with the output", refusing(saying("input length and `max_tokens` exceed context limit: 5 + 4 > 8"))],
  ["Gemini", refusing([saying("The input token count (9) exceeds the maximum number of tokens allowed (8).")])],
  ["Workers AI", refusing({ errors: [{ code: 5021, message: "Too many." }] }, 413)],
  ["vLLM", refusing({ object: "error", message: "This model's maximum context length is 8 tokens." })],
  ["xAI", refusing({ code: "invalid", error: "This model's maximum prompt length is 8." })],
  ["llama.cpp", refusing(saying("Too much.", { type: "exceed_context_size_error" }))],
  ["OpenRouter", refusing(viaOpenRouter(saying("Too much.", { code: "context_length_exceeded" })))],
  ["an SDK", () => Promise.reject(Object.assign(new Error("400 prompt is too long"), { status: 400 }))],
])("too long a chat is context_length from %s, and the error names the wrapper", async (_, model) => {
  expect(await errorOf(model)).toMatchObject({
    code: "context_length",
    retryable: false,
    message: expect.stringContaining("withContextWindow"),
  });
});

test("a limit on tokens a minute, or on the output, is not context_length", async () => {
  const perMinute = refusing(saying("Too many tokens per min. Please reduce the length of the messages."), 429);
  expect((await errorOf(perMinute)).code).toBe("rate_limited");
  expect((await errorOf(refusing(saying("max_tokens: 9 > 8, the most output tokens")))).code).toBe("provider");
});

test.each([
  [viaOpenRouter(saying("The image is too wide.")), "Provider returned error: The image is too wide."],
  [saying("Provider returned error", { metadata: { raw: "No capacity" } }), "Provider returned error: No capacity"],
  [{ message: { detail: [{ loc: ["body", "seed"], msg: "Not permitted" }] } }, "body.seed: Not permitted"],
  [{ detail: [{ loc: ["body"], msg: "Missing" }] }, "body: Missing"],
  [{ error: "Bad Request", message: "No such model" }, "No such model"],
])("the real cause is the message: %j", async (body, message) => {
  expect((await errorOf(refusing(body))).message).toBe(message);
});

const geminiQuota = (quotaId) =>
  saying("Spent.", { details: [{ violations: [{ quotaId }] }, { retryDelay: "0.001s" }] });

test.each([
  ["Gemini's day", refusing(geminiQuota("RequestsPerDayPerProject"), 429), 1],
  ["Gemini's day behind OpenRouter", refusing(viaOpenRouter(geminiQuota("RequestsPerDay")), 429), 1],
  ["OpenRouter's day", refusing(saying("Rate limit exceeded: free-models-per-day"), 429), 1],
  ["Gemini's minute", refusing(geminiQuota("RequestsPerMinutePerProject"), 429), 3],
  ["a rolling day", refusing(saying("Limit on tokens per day"), 429, { "retry-after-ms": "1" }), 3],
])("only a quota that waiting cures is tried again: %s", async (_, model, tries) => {
  await ask(withRetry(model, { baseDelayMs: 1 }));
  expect(model).toHaveBeenCalledTimes(tries);
});

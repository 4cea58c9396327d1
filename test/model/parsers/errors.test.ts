import { withRetry } from "octet-chat/server";
import { expect, test, vi } from "vitest";
import { ask, sse } from "../../support/streams.ts";

const refusing = (body, status = 400, headers = {}) => vi.fn(() => Response.json(body, { status, headers }));
const errorBody = (message, more = {}) => ({ error: { message, ...more } });
const getError = async (model) => (await ask(model)).error;
const viaOpenRouter = (body) => errorBody("Provider returned error", { metadata: { raw: JSON.stringify(body) } });

test.each([
  ["OpenAI", refusing(errorBody("Too much.", { code: "context_length_exceeded" }))],
  ["Responses, after a 200", () => new Response(sse({ type: "error", message: "Input exceeds the context window." }))],
  ["Anthropic", refusing(errorBody("prompt is too long: 9 tokens > 8 maximum"))],
  ["Anthropic, with the output", refusing(errorBody("input length and `max_tokens` exceed context limit: 5 + 4 > 8"))],
  ["Gemini", refusing([errorBody("The input token count (9) exceeds the maximum number of tokens allowed (8).")])],
  ["Workers AI", refusing({ errors: [{ code: 5021, message: "Too many." }] }, 413)],
  ["vLLM", refusing({ object: "error", message: "This model's maximum context length is 8 tokens." })],
  ["xAI", refusing({ code: "invalid", error: "This model's maximum prompt length is 8." })],
  ["llama.cpp", refusing(errorBody("Too much.", { type: "exceed_context_size_error" }))],
  ["OpenRouter", refusing(viaOpenRouter(errorBody("Too much.", { code: "context_length_exceeded" })))],
  ["an SDK", () => Promise.reject(Object.assign(new Error("400 prompt is too long"), { status: 400 }))],
])("reports a chat that is too long as context_length, and suggests withContextWindow (%s)", async (_, model) => {
  expect(await getError(model)).toMatchObject({
    code: "context_length",
    retryable: false,
    message: expect.stringContaining("withContextWindow"),
  });
});

test("does not report a limit on tokens per minute, or on the output, as context_length", async () => {
  const perMinute = refusing(errorBody("Too many tokens per min. Please reduce the length of the messages."), 429);
  expect((await getError(perMinute)).code).toBe("rate_limited");
  expect((await getError(refusing(errorBody("max_tokens: 9 > 8, the most output tokens")))).code).toBe("provider");
});

test.each([
  [viaOpenRouter(errorBody("The image is too wide.")), "Provider returned error: The image is too wide."],
  [errorBody("Provider returned error", { metadata: { raw: "No capacity" } }), "Provider returned error: No capacity"],
  [{ message: { detail: [{ loc: ["body", "seed"], msg: "Not permitted" }] } }, "body.seed: Not permitted"],
  [{ detail: [{ loc: ["body"], msg: "Missing" }] }, "body: Missing"],
  [{ error: "Bad Request", message: "No such model" }, "No such model"],
])("finds the underlying message in %j", async (body, message) => {
  expect((await getError(refusing(body))).message).toBe(message);
});

const geminiQuota = (quotaId) =>
  errorBody("Spent.", { details: [{ violations: [{ quotaId }] }, { retryDelay: "0.001s" }] });

test.each([
  ["Gemini's daily quota", refusing(geminiQuota("RequestsPerDayPerProject"), 429), 1],
  ["Gemini's daily quota behind OpenRouter", refusing(viaOpenRouter(geminiQuota("RequestsPerDay")), 429), 1],
  ["OpenRouter's daily quota", refusing(errorBody("Rate limit exceeded: free-models-per-day"), 429), 1],
  ["Gemini's quota per minute", refusing(geminiQuota("RequestsPerMinutePerProject"), 429), 3],
  ["a rolling daily quota", refusing(errorBody("Limit on tokens per day"), 429, { "retry-after-ms": "1" }), 3],
])("retries a quota error only if waiting can help (%s)", async (_, model, tries) => {
  await ask(withRetry(model, { baseDelayMs: 1 }));
  expect(model).toHaveBeenCalledTimes(tries);
});

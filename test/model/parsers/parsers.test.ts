import { simulateReadableStream, streamText, tool } from "ai";
import { MockLanguageModelV3 } from "ai/test";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { ask, chunk, says, sse, toStream } from "../../support/streams.ts";

/** Parses a body in one chunk and byte by byte, and checks that the two answers agree. */
async function read(body: string) {
  const answer = await ask(() => toStream(body));
  expect({ ...(await ask(() => toStream(body, [1]))), parts: 0, toolCalls: 0 }).toEqual({
    ...answer,
    parts: 0,
    toolCalls: 0,
  });
  return answer;
}

describe("SSE framing", () => {
  const body = sse(chunk({ content: "é" }), chunk({ content: "😀" }, "stop"), "[DONE]");
  test.each([
    ["no space", body.replaceAll("data: ", "data:")],
    ["CRLF", body.replaceAll("\n", "\r\n")],
    ["CR", body.replaceAll("\n", "\r")],
    ["a BOM", `\ufeff${body}`],
    ["comments", `: hi\n\n${body.replace("\n\n", "\n: ping\n\n")}`],
    ["no blank lines", body.replaceAll("\n\n", "\n")],
    ["JSON over several lines", body.replaceAll('"delta"', '\ndata: "delta"')],
    ["no last line end", body.replace("\n\ndata: [DONE]\n\n", "")],
  ])("accepts %s", async (_, text) =>
    expect(await read(text)).toMatchObject({ text: "é😀", finishReason: "stop", error: null }),
  );
});

describe("OpenAI Chat", () => {
  test("reads reasoning, text, a call and the finish reason from one chunk", async () => {
    const tool_calls = [{ index: 0, id: "c", function: { name: "f", arguments: '{"a":1}' } }];
    const { parts, finishReason } = await read(
      sse(chunk({ reasoning_content: "r", content: "t", tool_calls }, "stop")),
    );
    expect(parts).toMatchObject([{ text: "r" }, { text: "t" }, { args: { a: 1 }, state: "ready" }]);
    expect(finishReason).toBe("tool_calls");
  });

  test("makes one call from deltas that all repeat its id and name", async () => {
    const piece = (text) => chunk({ tool_calls: [{ index: 0, id: "c", function: { name: "f", arguments: text } }] });
    expect((await read(sse(piece('{"a"'), piece(":1}"), "[DONE]"))).toolCalls).toMatchObject([
      { name: "f", args: { a: 1 } },
    ]);
  });

  test("shows a refusal as text", async () => {
    expect(await read(sse(chunk({ refusal: "No." }, "stop")))).toMatchObject({
      text: "No.",
      finishReason: "content_filter",
    });
  });

  test("reads <think> as reasoning at the start, even if it is split, and as text later", async () => {
    const deltas = ["\n<th", "ink>Hm</thi", "nk>Use <think> tags"].map((content) => chunk({ content }));
    expect(await read(sse(...deltas, "[DONE]"))).toMatchObject({ reasoning: "Hm", text: "Use <think> tags" });
    expect((await read(says("<th"))).text).toBe("<th");
  });
});

describe("failures", () => {
  const firstDelta = sse(chunk({ content: "Hi" }));
  test.each([
    [
      "an error event",
      firstDelta + sse({ error: { message: "Overloaded" } }),
      "Hi",
      { code: "provider", message: "Overloaded" },
    ],
    ["a truncated stream", `${firstDelta}data: {"cho`, "Hi", { code: "truncated" }],
    ["an empty body", "", "", { code: "truncated" }],
    [
      "an HTML page",
      "<html><h1>Bad gateway</h1></html>",
      "",
      { code: "provider", message: expect.stringMatching(/HTML page: Bad gateway$/) },
    ],
    [
      "an unknown format",
      sse({ token: "x" }),
      "",
      { code: "provider", message: expect.stringContaining('{"token":"x"}') },
    ],
  ])("reports %s and keeps the text so far", async (_, body, text, error) =>
    expect(await read(body)).toMatchObject({ text, error }),
  );

  test.each([
    [401, { code: "provider", status: 502, retryable: false }],
    [429, { code: "rate_limited", status: 429, retryAfterMs: 2000 }],
    [503, { code: "provider", retryable: true }],
  ])("classifies HTTP %i", async (status, error) => {
    const answer = await ask(() =>
      Response.json({ error: { message: "Nope" } }, { status, headers: { "retry-after": "2" } }),
    );
    expect(answer.error).toMatchObject({ message: "Nope", ...error });
  });
});

test.each([
  ["Chat", { choices: [{ message: { content: "Hi" }, finish_reason: "stop" }] }],
  [
    "Responses",
    {
      object: "response",
      status: "completed",
      output: [{ type: "message", content: [{ type: "output_text", text: "Hi" }] }],
    },
  ],
  [
    "Anthropic",
    { type: "message", role: "assistant", content: [{ type: "text", text: "Hi" }], stop_reason: "end_turn" },
  ],
  ["Gemini", { candidates: [{ content: { parts: [{ text: "Hi" }] }, finishReason: "STOP" }] }],
  ["Workers AI", { result: { response: "Hi" }, success: true, errors: [] }],
])("reads a %s reply that did not stream", async (_, reply) => {
  expect(await read(JSON.stringify(reply, null, 2))).toMatchObject({ text: "Hi", finishReason: "stop", error: null });
});

test("reads Workers AI's native stream", async () => {
  const usage = { prompt_tokens: 1, completion_tokens: 2 };
  expect(await read(sse({ response: "It is " }, { response: 4 }, { response: "", usage }, "[DONE]"))).toMatchObject({
    text: "It is 4",
    usage,
    finishReason: "stop",
  });
});

test("reads the AI SDK's streamText response, with a tool that it ran and one that it left to the app", async () => {
  const chunks = [
    { type: "reasoning-start", id: "r" },
    { type: "reasoning-delta", id: "r", delta: "Hm" },
    { type: "reasoning-end", id: "r" },
    { type: "text-start", id: "t" },
    { type: "text-delta", id: "t", delta: "Hi" },
    { type: "text-end", id: "t" },
    { type: "tool-call", toolCallId: "a", toolName: "ran", input: "{}" },
    { type: "tool-call", toolCallId: "b", toolName: "left", input: '{"n":1}' },
    { type: "finish", finishReason: { unified: "tool-calls" }, usage: { inputTokens: {}, outputTokens: {} } },
  ];
  const model = new MockLanguageModelV3({ doStream: async () => ({ stream: simulateReadableStream({ chunks }) }) });
  const tools = {
    ran: tool({ inputSchema: z.object({}), execute: () => 7 }),
    left: tool({ inputSchema: z.object({ n: z.number() }) }),
  };
  expect(await ask(() => streamText({ model, tools, prompt: "Hi" }).toUIMessageStreamResponse())).toMatchObject({
    reasoning: "Hm",
    text: "Hi",
    finishReason: "tool_calls",
    toolCalls: [
      { state: "done", result: 7 },
      { state: "ready", args: { n: 1 } },
    ],
  });
});

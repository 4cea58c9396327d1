import { readAIStream } from "octet-chat";
import { tool, withBudget, withCache, withLogging, withRetry, withTools } from "octet-chat/server";
import { afterEach, describe, expect, test, vi } from "vitest";
import { chunk, HI, post, says, serverFor, sse } from "../support/streams.ts";

const never = () => new Promise(() => {});
const hello = () =>
  new Response(
    sse(chunk({ content: "Hello" }, "stop"), { usage: { prompt_tokens: 1, completion_tokens: 1 } }, "[DONE]"),
  );

async function answerOf(server, request = post()) {
  const response = await server.fetch(request);
  return response.ok ? readAIStream(response.body) : { error: await response.json() };
}

/** A model that makes one call, and then says what came of it. */
const calling =
  (args, finish = "tool_calls") =>
  ({ messages }) =>
    new Response(
      messages.at(-1).role === "tool"
        ? says(messages.at(-1).content)
        : sse(
            chunk({ tool_calls: [{ index: 0, id: "c", function: { name: "act", arguments: args } }] }, finish),
            "[DONE]",
          ),
    );

describe("what never answers", () => {
  afterEach(() => vi.useRealTimers());

  /** Runs the clock until `work` is done, for a minute at most. */
  async function withinAMinute(work) {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] });
    let result;
    void work().then((value) => (result = value));
    for (const end = Date.now() + 60_000; !result && Date.now() < end;) {
      for (let turn = 0; turn < 20; turn++) await new Promise(setImmediate);
      await vi.advanceTimersByTimeAsync(100);
    }
    return result;
  }

  test.each([
    ["onUsage", hello, { onUsage: never }],
    ["onFinish", hello, { onFinish: never }],
    ["a logger", withLogging(hello, never), {}],
    ["a cache", withCache(hello, { scope: "all", store: { get: never, put: never } }), {}],
    [
      "a budget's charge",
      withBudget(hello, { key: () => "a", maxTokens: 1e6, store: { get: () => 0, add: never } }),
      {},
    ],
  ])("%s does not keep an answer from ending", async (_, model, options) => {
    const answer = await withinAMinute(() => answerOf(serverFor(model, options)));
    expect([answer.text, answer.error]).toEqual(["Hello", null]);
  });

  test.each([
    ["onRequest", hello, { onRequest: never }, "internal"],
    ["onError", () => Promise.reject(new Error("secret")), { onError: never }, "internal"],
    ["a budget's key", withBudget(hello, { key: never, maxTokens: 1e6 }), {}, "internal"],
    [
      "a budget's total",
      withBudget(hello, { key: () => "a", maxTokens: 1e6, store: { get: never, add() {} } }),
      {},
      "storage",
    ],
    ["needsApproval", withTools(calling("{}"), { tools: { act: tool({ needsApproval: never }) } }), {}, "internal"],
    ["the body of a refusal", () => new Response(new ReadableStream(), { status: 500 }), {}, "provider"],
  ])("%s ends the answer with an error", async (_, model, options, code) => {
    const { error } = await withinAMinute(() => answerOf(serverFor(model, options)));
    expect(error).toMatchObject({ code, message: expect.not.stringContaining("secret") });
  });

  test("a request whose body stalls is refused", async () => {
    const request = post(HI, {}, { body: new ReadableStream(), duplex: "half" });
    expect((await withinAMinute(() => answerOf(serverFor(hello), request))).error.code).toBe("bad_request");
  });
});

describe("whatever is thrown", () => {
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  const circular = new Error("Round");
  circular.cause = circular;
  const ODD = Object.entries({
    undefined,
    null: null,
    symbol: Symbol("odd"),
    bigint: 1n,
    bare: Object.create(null),
    circular,
    revoked: revoked.proxy,
    getter: Object.defineProperty(new Error(), "message", { get: () => JSON.parse("") }),
  }).map(([name, value]) => [
    name,
    () => {
      throw value;
    },
  ]);

  test.each(ODD)("%s ends one answer and reaches onError, wherever it comes from", async (_, fail) => {
    async function* midway() {
      yield { type: "text", delta: "Half" };
      fail();
    }
    for (const [model, options] of [
      [fail],
      [midway],
      [withRetry(withLogging(midway, () => {}))],
      [hello, { onRequest: fail }],
      [hello, { onUsage: fail }],
      [withBudget(hello, { key: fail, maxTokens: 1e6 })],
    ]) {
      let heard = 0;
      const { error } = await answerOf(serverFor(model, Object.assign({ onError: () => void heard++ }, options)));
      expect([error.code, heard]).toEqual(["internal", 1]);
    }
  });

  test.each(ODD)("%s from a tool, onFinish or waitUntil reaches onError, and the answer is whole", async (_, fail) => {
    let heard = 0;
    const model = withTools(calling("{}"), { tools: { act: tool({ execute: fail }) } });
    const answer = await answerOf(serverFor(model, { onFinish: fail, waitUntil: fail, onError: () => void heard++ }));
    expect([answer.toolCalls[0].state, answer.finishReason, heard]).toEqual(["error", "stop", 3]);
  });

  test.each(ODD)("%s from onError itself is logged", async (_, fail) => {
    const log = vi.spyOn(console, "error").mockImplementation(() => {});
    expect((await answerOf(serverFor(fail, { onError: fail }))).error.code).toBe("internal");
    expect(log).toHaveBeenCalledOnce();
  });
});

test.each([
  ["are cut", '{"amount":1', "tool_calls", 0],
  ["are cut before they begin", "", "length", 0],
  ["go on after their end", '{"amount":1}{"amount":2}', "tool_calls", 0],
  ["lack a field", "{}", "tool_calls", 0],
  ["are of another type", '{"amount":"all"}', "tool_calls", 0],
  ["are right", '{"amount":1}', "tool_calls", 1],
])("a tool with only JSON Schema, on arguments that %s", async (_, args, finish, runs) => {
  const execute = vi.fn();
  const parameters = { type: "object", properties: { amount: { type: "number" } }, required: ["amount"] };
  await answerOf(serverFor(withTools(calling(args, finish), { tools: { act: tool({ parameters, execute }) } })));
  expect(execute).toHaveBeenCalledTimes(runs);
});

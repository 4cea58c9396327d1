import { readAIStream } from "octet-chat";
import { tool, withBudget, withCache, withLogging, withRetry, withTools } from "octet-chat/server";
import { afterEach, describe, expect, test, vi } from "vitest";
import { chunk, HI, post, says, serverFor, sse } from "../support/streams.ts";

const never = () => new Promise(() => {});
const hello = () =>
  new Response(
    sse(chunk({ content: "Hello" }, "stop"), { usage: { prompt_tokens: 1, completion_tokens: 1 } }, "[DONE]"),
  );

async function fetchAnswer(server, request = post()) {
  const response = await server.fetch(request);
  return response.ok ? readAIStream(response.body) : { error: await response.json() };
}

/** A model that calls the tool `act`, and then repeats the call's result as text. */
const toolCallingModel =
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

describe("a hook or store that never settles", () => {
  afterEach(() => vi.useRealTimers());

  /** Advances fake timers until `work` resolves, for at most a minute, and returns its result. */
  async function runWithFakeTimers(work) {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] });
    let result;
    void work().then((value) => (result = value));
    for (const end = Date.now() + 60_000; !result && Date.now() < end;) {
      // Streams and Web Crypto make progress only on real turns of the event loop.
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
    const answer = await runWithFakeTimers(() => fetchAnswer(serverFor(model, options)));
    expect(answer.text).toBe("Hello");
    expect(answer.error).toBeNull();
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
    [
      "needsApproval",
      withTools(toolCallingModel("{}"), { tools: { act: tool({ needsApproval: never }) } }),
      {},
      "internal",
    ],
    ["the body of a provider's error", () => new Response(new ReadableStream(), { status: 500 }), {}, "provider"],
  ])("%s ends the answer with an error", async (_, model, options, code) => {
    const { error } = await runWithFakeTimers(() => fetchAnswer(serverFor(model, options)));
    expect(error).toMatchObject({ code, message: expect.not.stringContaining("secret") });
  });

  test("a request whose body stalls is rejected", async () => {
    const request = post(HI, {}, { body: new ReadableStream(), duplex: "half" });
    expect((await runWithFakeTimers(() => fetchAnswer(serverFor(hello), request))).error.code).toBe("bad_request");
  });
});

describe("an unusual thrown value", () => {
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  const circular = new Error("Round");
  circular.cause = circular;
  const THROWERS = Object.entries({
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

  test.each(THROWERS)("%s ends one answer and reaches onError, wherever it comes from", async (_, fail) => {
    async function* failingMidway() {
      yield { type: "text", delta: "Half" };
      fail();
    }
    for (const [model, options] of [
      [fail],
      [failingMidway],
      [withRetry(withLogging(failingMidway, () => {}))],
      [hello, { onRequest: fail }],
      [hello, { onUsage: fail }],
      [withBudget(hello, { key: fail, maxTokens: 1e6 })],
    ]) {
      const onError = vi.fn();
      const { error } = await fetchAnswer(serverFor(model, Object.assign({ onError }, options)));
      expect(error.code).toBe("internal");
      expect(onError).toHaveBeenCalledOnce();
    }
  });

  test.each(THROWERS)(
    "%s from a tool, onFinish or waitUntil reaches onError, and the answer completes",
    async (_, fail) => {
      const onError = vi.fn();
      const model = withTools(toolCallingModel("{}"), { tools: { act: tool({ execute: fail }) } });
      const answer = await fetchAnswer(serverFor(model, { onFinish: fail, waitUntil: fail, onError }));
      expect(answer.toolCalls[0].state).toBe("error");
      expect(answer.finishReason).toBe("stop");
      expect(onError).toHaveBeenCalledTimes(3);
    },
  );

  test.each(THROWERS)("%s from onError itself is logged", async (_, fail) => {
    const log = vi.spyOn(console, "error").mockImplementation(() => {});
    expect((await fetchAnswer(serverFor(fail, { onError: fail }))).error.code).toBe("internal");
    expect(log).toHaveBeenCalledOnce();
  });
});

test.each([
  ["are truncated", '{"amount":1', "tool_calls", 0],
  ["are truncated to nothing", "", "length", 0],
  ["have trailing content", '{"amount":1}{"amount":2}', "tool_calls", 0],
  ["lack a field", "{}", "tool_calls", 0],
  ["have a wrong type", '{"amount":"all"}', "tool_calls", 0],
  ["are valid", '{"amount":1}', "tool_calls", 1],
])("a tool with a plain JSON Schema runs only on valid arguments: these %s", async (_, args, finish, runs) => {
  const execute = vi.fn();
  const parameters = { type: "object", properties: { amount: { type: "number" } }, required: ["amount"] };
  await fetchAnswer(
    serverFor(withTools(toolCallingModel(args, finish), { tools: { act: tool({ parameters, execute }) } })),
  );
  expect(execute).toHaveBeenCalledTimes(runs);
});

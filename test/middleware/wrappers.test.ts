import { readAIStream } from "octet-chat";
import {
  createCostTracker,
  estimateTokens,
  openai,
  routeByModel,
  withBudget,
  withCache,
  withFallback,
  withLogging,
  withRetry,
  withTimeout,
  withTools,
} from "octet-chat/server";
import { scriptedModel } from "octet-chat/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { listen } from "../support/sockets.ts";
import { ask, chunk, collect, HI, post, says, serverFor, sse } from "../support/streams.ts";

const usage = { prompt_tokens: 60, completion_tokens: 40, model: "m" };
const failing =
  (status, headers = {}) =>
  () =>
    Response.json({ error: `HTTP ${status}` }, { status, headers });
const replying = (body) => () => new Response(body);
/** A model that delegates each call to the next of `models`, and then repeats the last. */
const inSequence = (...models) => vi.fn((...call) => (models.length > 1 ? models.shift() : models[0])(...call));

async function stopAfterFirstDelta(model) {
  const reader = (await serverFor(model).fetch(post())).body.getReader();
  let received = "";
  while (!received.includes("Hi")) received += Buffer.from((await reader.read()).value);
  await reader.cancel();
}

describe("withRetry", () => {
  test("retries after a temporary HTTP error, and after an error at the start of the stream", async () => {
    const model = inSequence(
      failing(503),
      replying(sse(chunk({ role: "assistant" }), { error: { type: "overloaded_error" } })),
      replying(says("Hi")),
    );
    expect(await ask(withRetry(model, { baseDelayMs: 1 }))).toMatchObject({ text: "Hi", error: null });
  });

  test.each([
    ["a rejected request", failing(400), 1],
    ["a failure after content", replying(sse(chunk({ content: "Hi" }), { error: { type: "overloaded_error" } })), 1],
    ["a Retry-After that is too long", failing(429, { "retry-after": "600" }), 1],
    ["the last attempt", failing(500), 3],
  ])("gives up after %s", async (_, reply, calls) => {
    const model = inSequence(reply);
    expect((await ask(withRetry(model, { baseDelayMs: 1 }))).error).toBeTruthy();
    expect(model).toHaveBeenCalledTimes(calls);
  });

  test("waits for Retry-After, and stops waiting on abort", async () => {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const model = inSequence(failing(429, { "retry-after": "29" }));
    const controller = new AbortController();
    const result = withRetry(model, { baseDelayMs: 1 })(HI, controller.signal, { request: post() });
    await vi.advanceTimersByTimeAsync(28_000);
    controller.abort();
    await expect(result).rejects.toMatchObject({ code: "rate_limited" });
    expect(model).toHaveBeenCalledTimes(1);
  });
});

test.each([
  [{ firstDeltaMs: 20 }, [{ pause: true }], ""],
  [{ idleMs: 20 }, ["Hi", { pause: true }], "Hi"],
  [{ totalMs: 100, idleMs: 50_000 }, ["Hi", { pause: true }], "Hi"],
])("withTimeout %j aborts the model", async (limits, script, text) => {
  const model = scriptedModel(script);
  expect(await ask(withTimeout(model, limits))).toMatchObject({ text, error: { code: "timeout", retryable: true } });
  expect(model.requests[0].signal.aborted).toBe(true);
});

test("withFallback names the model that answered, or lists every failure", async () => {
  const provider = (model, fetch) => openai({ apiKey: "k", model, fetch: async () => fetch() });
  const events = await collect(
    await withFallback([provider("a", failing(500)), provider("b", replying(says("Hi")))])(
      HI,
      new AbortController().signal,
      { request: post() },
    ),
  );
  expect(events).toContainEqual({ type: "metadata", metadata: { answeredBy: "openai/b" } });
  const { error } = await ask(withFallback([provider("a", failing(500)), provider("b", failing(401))]));
  expect(error.message).toBe("Every model failed. openai/a: HTTP 500; openai/b: HTTP 401");
});

test("routeByModel matches patterns, and rejects a model that is not listed", async () => {
  const model = routeByModel({ "claude-*": replying(says("C")), fast: replying(says("F")) });
  expect((await ask(model, { model: "claude-x" })).text).toBe("C");
  for (const name of ["faster", "constructor", 1, undefined])
    expect((await ask(model, { model: name })).error.status).toBe(400);
});

describe("withCache", () => {
  test("serves a hit at no cost, and misses on another input, scope or prompt, on no-cache and after expiry", async () => {
    const model = scriptedModel((_, index) => [`Answer ${index}`, { usage }]);
    const cached = withCache(model, { scope: (request) => request.headers.get("user") ?? "anna", ttlSeconds: 100 });
    await ask(cached);
    expect(await ask(cached)).toMatchObject({
      text: "Answer 0",
      finishReason: "stop",
      usage: { cost: 0, completion_tokens: 0 },
    });
    await ask(cached, { ...HI, more: 1 });
    await ask(cached, HI, { user: "other" });
    await ask((input, signal, context) => cached(input, signal, { ...context, system: "Other" }));
    await ask(cached, HI, { "cache-control": "no-cache" });
    expect((await ask(cached)).text).toBe("Answer 4");
    vi.spyOn(Date, "now").mockReturnValue(Date.now() + 101_000);
    expect((await ask(cached)).text).toBe("Answer 5");
  });

  test.each([[{ error: "x" }], [{ cut: true }], [{ tool: "f" }], [{ type: "end", reason: "length" }]])(
    "does not cache an answer with %j",
    async (step) => {
      const put = vi.fn();
      await ask(withCache(scriptedModel(["Hi", step]), { scope: "s", store: { get: () => null, put } }));
      expect(put).not.toHaveBeenCalled();
    },
  );

  test("reads a stored answer of format version 1", async () => {
    const record =
      '{"version":1,"expiresAt":99999999999999,"model":"m","events":[{"type":"text","delta":"Kept"},{"type":"end","reason":"stop"}]}';
    expect((await ask(withCache(failing(500), { scope: "s", store: { get: () => record, put() {} } }))).text).toBe(
      "Kept",
    );
  });
});

test("withLogging reports each outcome once", async () => {
  const log = vi.fn();
  await ask(withLogging(scriptedModel(["Hi", { usage }]), log));
  await ask(withLogging(failing(500), log));
  await stopAfterFirstDelta(withLogging(scriptedModel(["Hi", { pause: true }]), log));
  expect(log.mock.calls.map(([entry]) => entry)).toMatchObject([
    { outcome: "done", usage, firstDeltaMs: expect.any(Number), durationMs: expect.any(Number) },
    { outcome: "error", firstDeltaMs: null, error: { code: "provider" } },
    { outcome: "stopped", usage: null },
  ]);
});

test("createCostTracker prices and totals by model", async () => {
  const costs = createCostTracker({ m: { input: 1, cachedInput: 0, output: 2 } });
  const server = serverFor(
    scriptedModel(() => ["Hi", { usage: { ...usage } }]),
    { onUsage: costs.record },
  );
  for (const _ of [1, 2]) expect((await readAIStream((await server.fetch(post())).body)).usage.cost).toBe(0.00014);
  expect(costs.totals().m).toMatchObject({ answers: 2, prompt_tokens: 120, cost: 0.00028 });
});

describe("withBudget", () => {
  const key = (request) => request.headers.get("user") ?? "first";

  test("rejects only the key that has reached its limit", async () => {
    const model = withBudget(scriptedModel(["Hi", { usage }]), { key, maxTokens: 100 });
    await ask(model);
    expect((await ask(model)).error).toMatchObject({ code: "budget", status: 402 });
    expect((await ask(model, HI, { user: "second" })).text).toBe("Hi");
  });

  test("charges for an answer that was stopped", async () => {
    const text = "Hi ".repeat(200);
    const model = withBudget(scriptedModel([text, { pause: true }]), { key, maxTokens: estimateTokens(text) });
    await stopAfterFirstDelta(model);
    expect((await ask(model)).error.code).toBe("budget");
  });
});

test.each([false, true])(
  "closes the provider's socket on cancel, through all middleware (reversed: %s)",
  async (reversed) => {
    let closed = false;
    const baseURL = await listen((_, response) =>
      response.on("close", () => (closed = true)).write(sse(chunk({ content: "Hi" }))),
    );
    const wrappers = [
      withRetry,
      (model) => withTimeout(model, { totalMs: 50_000 }),
      (model) => withFallback([model]),
      (model) => routeByModel({ "*": model }),
      (model) => withCache(model, { scope: "s" }),
      (model) => withLogging(model, () => {}),
      (model) => withBudget(model, { key: () => "k", maxTokens: 9 }),
      (model) => withTools(model, { tools: {} }),
    ];
    await stopAfterFirstDelta(
      (reversed ? wrappers.toReversed() : wrappers).reduce(
        (model, wrap) => wrap(model),
        openai({ baseURL, model: "m" }),
      ),
    );
    await expect.poll(() => closed).toBe(true);
  },
);

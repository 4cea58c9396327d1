import {
  anthropic,
  callModel,
  generate,
  openai,
  scriptedModel,
  withRetry,
  withSystem,
  withTimeout,
  withTools,
} from "octet-chat/server";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { ask, HI, post, says, sse, utf8 } from "../support/streams.ts";

describe("withSystem and generate", () => {
  /** A provider that answers with the system prompt that it was sent. */
  function echoing() {
    const fetch = async (_, { body }) => new Response(says(JSON.parse(body).messages[0].content));
    return openai({ apiKey: "k", model: "m", system: "Own", fetch });
  }

  test("appends each system prompt to the earlier ones", async () => {
    const model = withSystem(
      withSystem(echoing(), async (request) => request.headers.get("user")),
      "Outer",
    );
    expect((await ask(model, HI, { user: "Inner" })).text).toBe("Own\n\nOuter\n\nInner");
    const messages = [{ role: "system", content: "Listed" }, ...HI.messages];
    expect((await generate(echoing(), { messages }, { system: "Given" })).text).toBe("Own\n\nGiven\n\nListed");
  });

  test("generate runs tools, and returns the complete answer", async () => {
    const model = scriptedModel((_, index) => (index ? "Done" : [{ tool: "f" }]));
    expect(await generate(withTools(model, { tools: { f: { execute: () => 7 } } }), "Hi")).toMatchObject({
      text: "Done",
      finishReason: "stop",
      toolCalls: [{ result: 7 }],
    });
  });

  test("generate rejects on a refusal, a late failure and an abort", async () => {
    await expect(generate(() => new Response("", { status: 429 }), "Hi")).rejects.toMatchObject({
      code: "rate_limited",
    });
    await expect(generate(scriptedModel(["Half", { cut: true }]), "Hi")).rejects.toMatchObject({ code: "truncated" });
    const controller = new AbortController();
    const stuck = vi.fn(() => new Promise(() => {}));
    const answer = generate(stuck, "Hi", { signal: controller.signal });
    await vi.waitFor(() => expect(stuck).toHaveBeenCalled());
    controller.abort(new DOMException("Too slow", "TimeoutError"));
    await expect(answer).rejects.toMatchObject({ name: "TimeoutError" });
  });
});

describe("callModel", () => {
  test("lets an app's own middleware read any model's reply as events", async () => {
    async function* shouting(...call) {
      for await (const event of callModel(() => new Response(says("hi")), ...call)) {
        yield event.type === "text" ? { ...event, delta: event.delta.toUpperCase() } : event;
      }
    }
    expect(await ask(shouting)).toMatchObject({ text: "HI", finishReason: "stop" });
  });

  test("stops the model when the caller leaves the loop", async () => {
    const model = scriptedModel(["Hi", { pause: true }]);
    for await (const _ of callModel(model, HI, new AbortController().signal, { request: post() })) break;
    expect(model.requests[0].signal.aborted).toBe(true);
  });
});

describe("a model whose reasoning is hidden", () => {
  beforeEach(() => void vi.useFakeTimers());
  afterEach(() => void vi.useRealTimers());

  /** Asks the model, and advances the fake clock in small steps until it has answered. */
  async function askWithFakeClock(model) {
    let isSettled = false;
    const answer = ask(model).finally(() => (isSettled = true));
    while (!isSettled) await vi.advanceTimersByTimeAsync(10);
    return answer;
  }

  /** Returns a function whose response sends each event in turn. A number is a pause of that many milliseconds. */
  function playing(...steps) {
    async function pull(stream) {
      while (typeof steps[0] === "number") await new Promise((resolve) => setTimeout(resolve, steps.shift()));
      if (steps.length) stream.enqueue(utf8(sse(steps.shift())));
      else stream.close();
    }
    return async () => new Response(new ReadableStream({ pull }));
  }
  const limits = { firstDeltaMs: 400, idleMs: 400 };
  const pings = Array.from({ length: 30 }, () => [30, { type: "ping" }]).flat();
  const block = (content_block) => ({ type: "content_block_start", index: 0, content_block });
  const claudeEnd = [block({ type: "text", text: "Hi" }), { type: "message_stop" }];
  const item = (edge) => ({ type: `response.output_item.${edge}`, output_index: 0, item: { type: "reasoning" } });
  const responsesEnd = [{ type: "response.output_text.delta", delta: "Hi" }, { type: "response.completed" }];

  test("does not time out, even behind middleware that buffers events", async () => {
    const claude = anthropic({
      apiKey: "k",
      model: "m",
      fetch: playing(block({ type: "thinking" }), ...pings, ...claudeEnd),
    });
    for (const model of [withRetry(claude), playing(item("added"), 900, item("done"), ...responsesEnd)]) {
      expect((await askWithFakeClock(withTimeout(model, limits))).text).toBe("Hi");
    }
  });

  test.each([
    ["pings with no thinking", [{ type: "message_start" }, ...pings, ...claudeEnd]],
    ["thinking with no pings", [block({ type: "thinking" }), 2000, ...claudeEnd]],
    ["silence after the reasoning", [item("added"), item("done"), 2000, ...responsesEnd]],
  ])("still times out on %s", async (_, steps) => {
    expect((await askWithFakeClock(withTimeout(playing(...steps), limits))).error.code).toBe("timeout");
  });
});

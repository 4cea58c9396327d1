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
import { describe, expect, test } from "vitest";
import { ask, HI, post, says, sleep, sse, utf8 } from "../support/streams.ts";

describe("withSystem and generate", () => {
  function echoing() {
    const fetch = async (_, { body }) => new Response(says(JSON.parse(body).messages[0].content));
    return openai({ apiKey: "k", model: "m", system: "Own", fetch });
  }

  test("each prompt is added, and none replaces another", async () => {
    const model = withSystem(
      withSystem(echoing(), async (request) => request.headers.get("user")),
      "Outer",
    );
    expect((await ask(model, HI, { user: "Inner" })).text).toBe("Own\n\nOuter\n\nInner");
    const messages = [{ role: "system", content: "Listed" }, ...HI.messages];
    expect((await generate(echoing(), { messages }, { system: "Given" })).text).toBe("Own\n\nGiven\n\nListed");
  });

  test("generate runs tools, and gives the whole answer", async () => {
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
    const signal = AbortSignal.timeout(10);
    await expect(generate(() => new Promise(() => {}), "Hi", { signal })).rejects.toMatchObject({
      name: "TimeoutError",
    });
  });
});

describe("callModel", () => {
  test("gives any model's reply as events, to a wrapper of one's own", async () => {
    async function* shouting(...call) {
      for await (const event of callModel(() => new Response(says("hi")), ...call)) {
        yield event.type === "text" ? { ...event, delta: event.delta.toUpperCase() } : event;
      }
    }
    expect(await ask(shouting)).toMatchObject({ text: "HI", finishReason: "stop" });
  });

  test("leaving the loop stops the model", async () => {
    const model = scriptedModel(["Hi", { pause: true }]);
    for await (const _ of callModel(model, HI, new AbortController().signal, { request: post() })) break;
    expect(model.requests[0].signal.aborted).toBe(true);
  });
});

describe("a model that thinks out of sight", () => {
  /** Sends each event, and for a number waits that long. */
  function playing(...steps) {
    async function pull(stream) {
      while (typeof steps[0] === "number") await sleep(steps.shift());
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

  test("is not timed out, also behind a wrapper that holds events back", async () => {
    const claude = anthropic({
      apiKey: "k",
      model: "m",
      fetch: playing(block({ type: "thinking" }), ...pings, ...claudeEnd),
    });
    for (const model of [withRetry(claude), playing(item("added"), 900, item("done"), ...responsesEnd)]) {
      expect((await ask(withTimeout(model, limits))).text).toBe("Hi");
    }
  });

  test.each([
    ["pings with no thinking", [{ type: "message_start" }, ...pings, ...claudeEnd]],
    ["thinking with no pings", [block({ type: "thinking" }), 2000, ...claudeEnd]],
    ["silence after the reasoning", [item("added"), item("done"), 2000, ...responsesEnd]],
  ])("is told from %s", async (_, steps) => {
    expect((await ask(withTimeout(playing(...steps), limits))).error.code).toBe("timeout");
  });
});

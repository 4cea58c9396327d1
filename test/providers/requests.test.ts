import { createChat } from "octet-chat";
import {
  anthropic,
  gemini,
  openai,
  openaiResponses,
  toolContent,
  withSystem,
  withTools,
  workersAI,
} from "octet-chat/server";
import { describe, expect, test, vi } from "vitest";
import { connectTo, lastOf, textIn } from "../support/chats.ts";
import { describeWithRecordings, recording } from "../support/recordings.ts";
import { ask, chunk, HI, says, sse } from "../support/streams.ts";
import { inTurn, standIn } from "../support/vendors/index.ts";

/** A provider that refuses with the words that `objection(body, headers)` returns, and otherwise says "Hi". */
function objecting(provider, options, objection = () => undefined) {
  const sent = [];
  async function fetch(_, { body, headers }) {
    const message = objection(sent[sent.push(JSON.parse(body)) - 1], headers);
    return message ? Response.json({ error: { message } }, { status: 400 }) : new Response(says("Hi"));
  }
  return { sent, model: provider({ apiKey: "key", model: "m", fetch, ...options }) };
}

async function chatThrough(model, ...questions) {
  const chat = createChat(connectTo(model));
  for (const question of questions) await chat.sendMessage(question);
  return chat;
}

const user = (content) => ({ role: "user", content });
const called = (id, result = "Done") => [
  {
    role: "assistant",
    content: null,
    tool_calls: [{ id, type: "function", function: { name: "f", arguments: "{}" } }],
  },
  { role: "tool", tool_call_id: id, content: result },
];
const UNTIDY = {
  messages: [user("One"), user("Two"), ...called("functions.f:0"), user("Three"), ...called("functions.f:0")],
};
const LOCAL = { baseURL: "http://127.0.0.1:8000/v1" };
const tools = { f: { execute: () => "Done" } };

describe("repairs", () => {
  test.each([{}, { baseURL: "https://api.openai.com/v1" }, { model: "mistral" }])(
    "OpenAI's own address gets no added message and no changed id: %j",
    async (options) => {
      const { model, sent } = objecting(openai, options);
      await ask(model, UNTIDY);
      expect(sent[0].messages).toEqual(UNTIDY.messages);
    },
  );

  test.each([
    [
      "an id",
      (body) =>
        /"tool_call_id":"(?!\w{9}")/.test(JSON.stringify(body)) &&
        "Tool call IDs should be alphanumeric strings with length 9!",
    ],
    ["stream_options", (body) => body.stream_options && "Unknown field stream_options"],
    ["the system role", (body) => body.messages[0].role === "system" && "System role not supported"],
    [
      "no reasoning",
      (body) =>
        body.messages.some((one) => one.tool_calls && one.reasoning_content === undefined) &&
        "reasoning_content is missing in assistant tool call message",
    ],
  ])("a compatible that refuses %s gets what it takes, and is not asked wrongly again", async (_, objection) => {
    const { model, sent } = objecting(openai, { ...LOCAL, system: "SYSTEM" }, objection);
    const input = { messages: [user("One"), ...called("toolu_123456")] };
    expect([(await ask(model, input)).text, (await ask(model, input)).text, sent.length]).toEqual(["Hi", "Hi", 3]);
    expect(JSON.stringify(sent[2])).toContain("SYSTEM");
  });

  test("a refusal that nothing cures is sent once, and the next question is answered", async () => {
    const { model, sent } = objecting(openai, LOCAL, () => sent.length === 1 && "Invalid signature of the image");
    expect(textIn(lastOf(await chatThrough(model, "One", "Two")))).toBe("Hi");
    expect(sent).toHaveLength(2);
  });

  test("a model that takes tools in Chat only without reasoning gets that, and any other names openaiResponses", async () => {
    const words = "Function tools with reasoning_effort are not supported. Use /v1/responses.";
    const lenient = objecting(openai, {}, (body) => body.reasoning_effort !== "none" && words);
    expect((await ask(withTools(lenient.model, { tools }))).text).toBe("Hi");
    const { error } = await ask(withTools(objecting(openai, {}, () => words).model, { tools }));
    expect(error.message).toContain("openaiResponses()");
  });
});

describe("state from an earlier turn", () => {
  const THINKS = { thinking: "Hm", text: "Hello" };
  const typesIn = (body) => body.messages.flatMap(({ content }) => content.map(({ type }) => type));

  test("after a change of prompt, Claude's old thinking is refused once, and its new thinking goes back", async () => {
    const { model, sent, refusals } = standIn("claude", inTurn(THINKS));
    const chat = await chatThrough(
      withSystem(model, () => (sent.length < 2 ? "Monday" : "Tuesday")),
      "1",
      "2",
      "3",
      "4",
      "5",
    );
    expect([textIn(lastOf(chat)), refusals.length]).toEqual(["Hello", 1]);
    expect(sent.map((body) => typesIn(body).filter((type) => type === "thinking").length)).toEqual([0, 1, 2, 0, 1, 2]);
  });

  test("reasoning from the first release, whose message has no id, is left out for Responses", async () => {
    const { model, sent, refusals } = standIn("responses", inTurn(THINKS));
    const state = { text: 0, calls: 0, item: { type: "reasoning", id: "rs_old", summary: [] } };
    const answer = { role: "assistant", content: "Old", provider_state: [{ provider: "openaiResponses", state }] };
    await ask(model, { messages: [user("One"), answer, user("Two")] });
    expect([refusals, sent[0].input.map(({ role }) => role)]).toEqual([[], ["user", "assistant", "user"]]);
  });

  test("reasoning goes back to Responses with its message's id", async () => {
    const { model, sent } = standIn("responses", inTurn(THINKS));
    await chatThrough(model, "One", "Two");
    expect(sent[1].input.map(({ id }) => id?.slice(0, 3))).toEqual([undefined, "rs_", "msg", undefined]);
  });

  test("a provider's own call that was cut off does not go back as a call of the app's", async () => {
    const { model, sent } = standIn("responses", inTurn({ thinking: "Hm", searches: true, cutAt: 0.6 }, THINKS));
    await chatThrough(model, "One", "Two");
    expect(sent[1].input.map(({ role }) => role)).toEqual(["user", "user"]);
  });

  test("OpenRouter's thinking goes back in one signed piece", async () => {
    const { model, sent } = standIn("openRouter", inTurn({ thinking: "Let me see", text: "Hello" }));
    await chatThrough(model, "One", "Two");
    expect(sent[1].messages[1].reasoning_details).toMatchObject([{ text: "Let me see", signature: "of Let me see" }]);
  });

  describeWithRecordings(() => {
    test("Claude's cited answer goes back block by block", async () => {
      const bytes = recording("anthropic/anthropic-web-search-citations");
      const bodies = [];
      const fetch = async (_, { body }) => (bodies.push(JSON.parse(body)), new Response(bytes));
      const chat = await chatThrough(anthropic({ apiKey: "k", model: "m", fetch }), "One", "Two");
      const texts = bodies[1].messages[1].content.filter(({ type }) => type === "text");
      expect(texts.map(({ text }) => text).join("")).toBe(textIn(lastOf(chat)));
      expect(texts.flatMap(({ citations }) => citations ?? [])).toHaveLength(
        Buffer.from(bytes)
          .toString()
          .match(/citations_delta/g).length,
      );
    });

    test("a call's id goes to Gemini only if Gemini gave it", async () => {
      const bodies = [];
      const first = recording("gemini/google-text-then-tool-call-with-id");
      const fetch = async (_, { body }) => new Response(bodies.push(body) === 1 ? first : says("Hi"));
      const model = withTools(gemini({ apiKey: "k", model: "m", fetch }), { tools });
      const { toolCalls } = await ask(model, { messages: [user("One"), ...called("foreign")] });
      expect([bodies[1].split(toolCalls[0].id).length - 1, bodies[1].includes("foreign")]).toEqual([2, false]);
    });
  });
});

describe("pause_turn", () => {
  test("goes on in the same answer, sums the usage, and the next turn is taken", async () => {
    const { model, refusals } = standIn("claude", inTurn({ thinking: "Hm", searches: "pauses" }, { text: "Found" }));
    const chat = await chatThrough(model, "One");
    expect(lastOf(chat)).toMatchObject({ finishReason: "stop", usage: { prompt_tokens: 20, completion_tokens: 2 } });
    expect(lastOf(chat).parts.find(({ type }) => type === "tool-call").state).toBe("done");
    await chat.sendMessage("Two");
    expect([textIn(lastOf(chat)), refusals]).toEqual(["Found", []]);
  });

  test("goes on as it should for a model that takes no prefill", async () => {
    const { model, sent } = standIn("claude", inTurn({ text: "Hi" }, { searches: "pauses" }, { text: "Found" }));
    await ask(model, { messages: [user("One"), { role: "assistant", content: "Well" }] });
    expect([(await ask(model)).text, sent.at(-1).messages.at(-1).content[0].type]).toEqual([
      "Found",
      "server_tool_use",
    ]);
  });

  test("ends after ten pauses", async () => {
    const { model, sent } = standIn("claude", inTurn({ searches: "pauses" }));
    expect([(await ask(model)).finishReason, sent.length]).toEqual(["pause_turn", 11]);
  });

  test("a failure after a pause keeps what came", async () => {
    const { model } = standIn("claude", inTurn({ thinking: "Hm", searches: "pauses" }, { status: 503 }));
    expect(await ask(model)).toMatchObject({ reasoning: "Hm", error: { retryable: true } });
  });
});

describe("default limits", () => {
  test("Claude's is above its thinking budget, and within the model's own", async () => {
    const params = { thinking: { type: "enabled", budget_tokens: 60_000 } };
    const { model, sent } = objecting(
      anthropic,
      { params },
      ({ max_tokens: n }) => n > 64_000 && `max_tokens: ${n} > 64000`,
    );
    expect([(await ask(model)).text, sent.map((body) => body.max_tokens)]).toEqual(["Hi", [68_192, 64_000]]);
  });

  test.each([
    [{}, [4096, 2048, 1024], undefined],
    [{ max_tokens: 3000 }, [3000], "context_length"],
  ])("Workers AI's shrinks to fit a small window, unless the app set it: %j", async (params, tried, code) => {
    const limits = [];
    async function run(_, { max_tokens }) {
      limits.push(max_tokens);
      if (max_tokens > 2000) throw new Error("5021: over this model context window limit (2048)");
      return { response: "Hi" };
    }
    const { error } = await ask(workersAI({ binding: { run }, model: "m", params }));
    expect([limits, error?.code]).toEqual([tried, code]);
  });
});

describe("toolContent", () => {
  const url = "data:image/png;base64,SU1H";
  const result = toolContent([
    { type: "text", text: "Page" },
    { type: "file", mediaType: "image/png", url },
    { type: "file", mediaType: "audio/wav", url: "data:audio/wav;base64,V0FW" },
  ]);
  const input = { messages: [user("One"), ...called("c", JSON.stringify(result))] };
  const AS_TEXT = "Page\n[An image was left out.]\n[A file of type audio/wav was left out.]";

  test.each([
    [anthropic, ({ messages }) => messages[2].content[0].content[1].source.data, "SU1H"],
    [openaiResponses, (body) => body.input[2].output[1].image_url, url],
    [gemini, ({ contents }) => contents[2].parts[0].functionResponse.parts[0].inlineData.data, "SU1H"],
    [openai, ({ messages }) => messages[3].content[1].image_url.url, url],
  ])("goes to each provider in its own form: %$", async (provider, imageIn, expected) => {
    const { model, sent } = objecting(provider, {});
    await ask(model, input);
    expect(imageIn(sent[0])).toBe(expected);
    expect(JSON.stringify(sent[0]).match(/Page|SU1H|V0FW/g)).toEqual(["Page", "SU1H"]);
  });

  test.each([
    ["is known to", openai, { baseURL: "https://api.deepseek.com" }],
    ["is on Workers AI", workersAI, { account: "a" }],
    ["says so", openai, LOCAL],
  ])("a model that takes no image, and %s, is told that one was left out", async (_, provider, options) => {
    const { model, sent } = objecting(
      provider,
      options,
      (body) => JSON.stringify(body).includes("SU1H") && "Not a multimodal model",
    );
    expect([(await ask(model, input)).text, sent.at(-1).messages.at(-1).content]).toEqual(["Hi", AS_TEXT]);
  });

  test("a plain onFetch that posts its input gets the text alone", async () => {
    let posted;
    await ask(
      withTools((given) => ((posted = JSON.stringify(given)), new Response(says("Hi"))), { tools }),
      input,
    );
    expect(JSON.parse(posted).messages.at(-1)).toEqual({ role: "tool", tool_call_id: "c", content: AS_TEXT });
  });

  test("an outage takes no image away", async () => {
    const fetch = vi.fn(
      async () => new Response("Do not retry immediately: the image server is down", { status: 503 }),
    );
    await ask(anthropic({ apiKey: "k", model: "m", fetch }), input);
    expect(fetch).toHaveBeenCalledTimes(1);
  });

  test("a wrapper inside withTools can copy its input, and loses no state", async () => {
    const { model, sent } = standIn("claude", inTurn({ thinking: "Hm", text: "Hello" }));
    const copying = (given, ...rest) => model(JSON.parse(JSON.stringify(structuredClone(given))), ...rest);
    await chatThrough(withTools(copying, { tools }), "One", "Two");
    expect(sent[1].messages[1].content[0].type).toBe("thinking");
  });

  test("names what it takes", () => {
    expect(() => toolContent([{ type: "file", mediaType: "image/png", url: "/a.png" }])).toThrow("`url`");
  });
});

describe("apiKey and headers as functions", () => {
  test("are asked for each request, and their secrets stay out of errors", async () => {
    const options = {
      apiKey: async (request) => `key-of-${request.headers.get("user")}`,
      headers: (request) => ({ "x-user": request.headers.get("user"), "x-none": null }),
    };
    const { model } = objecting(
      openai,
      options,
      (_, headers) => `${headers.authorization} ${headers["x-user"]} ${"x-none" in headers}`,
    );
    for (const name of ["first", "second"]) {
      expect((await ask(model, HI, { user: name })).error.message).toBe(`Bearer [redacted] ${name} false`);
    }
  });

  test("a failure of one is hidden from the browser, and the next request asks again", async () => {
    const keys = [() => Promise.reject(new Error("vault password")), () => undefined, () => "key"];
    const { model, sent } = objecting(openai, { apiKey: () => keys.shift()() });
    expect((await ask(model)).error.message).toBe("Something went wrong on the server.");
    expect((await ask(model)).error.message).toContain("`apiKey`");
    expect([(await ask(model)).text, sent.length]).toEqual(["Hi", 1]);
  });

  test("Vertex's token goes as a bearer token", async () => {
    const { model } = objecting(
      gemini,
      { apiKey: () => "ya29.token" },
      (_, headers) => !headers.authorization && "No token",
    );
    expect((await ask(model)).text).toBe("Hi");
  });
});

describe("what open models write", () => {
  const writing = (deltas, options) =>
    openai({
      ...LOCAL,
      model: "m",
      fetch: async () => new Response(sse(...deltas.map((delta) => chunk(delta)), "[DONE]")),
      ...options,
    });

  test.each([
    ["<thought>Hm</thought>\nYes", undefined],
    ["<|channel>thoughtHm<channel|>Yes", undefined],
    ["[THINK]Hm[/THINK]Yes", ["[THINK]", "[/THINK]"]],
    ["<think>Hm</think>Yes", ["[THINK]", "[/THINK]"]],
    ["Hm</think>\n\nYes", ["", "</think>"]],
    ["<think>Hm</think>Yes", ["", "</think>"]],
  ])("%j is thinking and an answer, whole or letter by letter", async (text, thinkTags) => {
    for (const pieces of [[text], text.split("")]) {
      const model = writing(
        pieces.map((content) => ({ content })),
        { thinkTags },
      );
      expect(await ask(model)).toMatchObject({ reasoning: "Hm", text: "Yes" });
    }
  });

  test("where the prompt opens the thinking, an answer with none, or with its thinking apart, is still the answer", async () => {
    const options = { thinkTags: ["", "</think>"] };
    expect((await ask(writing([{ content: "Yes <" }], options))).text).toBe("Yes <");
    expect(await ask(writing([{ reasoning: "Hm" }, { content: "Yes" }], options))).toMatchObject({
      reasoning: "Hm",
      text: "Yes",
    });
  });

  test("null is no arguments, in the browser too", async () => {
    const { toolCalls } = await ask(
      writing([{ tool_calls: [{ id: "c", function: { name: "f", arguments: "null" } }] }]),
    );
    expect([toolCalls[0].args, toolCalls[0].state]).toEqual([{}, "ready"]);
  });
});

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
import { inTurn, mockVendor } from "../support/vendors/index.ts";

/** Creates a model whose `fetch` rejects a request if `getRejection(body, headers)` returns a message, and otherwise says "Hi". */
function mockProvider(provider, options, getRejection = () => undefined) {
  const sent = [];
  async function fetch(_, { body, headers }) {
    const parsed = JSON.parse(body);
    sent.push(parsed);
    const message = getRejection(parsed, headers);
    return message ? Response.json({ error: { message } }, { status: 400 }) : new Response(says("Hi"));
  }
  return { sent, model: provider({ apiKey: "key", model: "m", fetch, ...options }) };
}

async function runChat(model, ...questions) {
  const chat = createChat(connectTo(model));
  for (const question of questions) await chat.sendMessage(question);
  return chat;
}

const user = (content) => ({ role: "user", content });
/** An assistant message with one tool call, followed by its result. */
const toolExchange = (id, result = "Done") => [
  {
    role: "assistant",
    content: null,
    tool_calls: [{ id, type: "function", function: { name: "f", arguments: "{}" } }],
  },
  { role: "tool", tool_call_id: id, content: result },
];
/** Breaks the rules of strict services: roles repeat, and the call id has punctuation and is used twice. */
const IRREGULAR_CHAT = {
  messages: [
    user("One"),
    user("Two"),
    ...toolExchange("functions.f:0"),
    user("Three"),
    ...toolExchange("functions.f:0"),
  ],
};
const LOCAL = { baseURL: "http://127.0.0.1:8000/v1" };
const tools = { f: { execute: () => "Done" } };

describe("request fixes", () => {
  test.each([{}, { baseURL: "https://api.openai.com/v1" }, { model: "mistral" }])(
    "adds no message and changes no id for OpenAI itself: %j",
    async (options) => {
      const { model, sent } = mockProvider(openai, options);
      await ask(model, IRREGULAR_CHAT);
      expect(sent[0].messages).toEqual(IRREGULAR_CHAT.messages);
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
      "a message without reasoning",
      (body) =>
        body.messages.some((message) => message.tool_calls && message.reasoning_content === undefined) &&
        "reasoning_content is missing in assistant tool call message",
    ],
  ])("fixes the request when a compatible service rejects %s, and remembers the fix", async (_, getRejection) => {
    const { model, sent } = mockProvider(openai, { ...LOCAL, system: "SYSTEM" }, getRejection);
    const input = { messages: [user("One"), ...toolExchange("toolu_123456")] };
    expect((await ask(model, input)).text).toBe("Hi");
    expect((await ask(model, input)).text).toBe("Hi");
    expect(sent).toHaveLength(3);
    expect(JSON.stringify(sent[2])).toContain("SYSTEM");
  });

  test("does not resend a rejected request that no fix changes, and answers the next question", async () => {
    const { model, sent } = mockProvider(openai, LOCAL, () => sent.length === 1 && "Invalid signature of the image");
    expect(textIn(lastOf(await runChat(model, "One", "Two")))).toBe("Hi");
    expect(sent).toHaveLength(2);
  });

  test("turns reasoning off if a model needs that for tools, and recommends openaiResponses if that fails", async () => {
    const rejection = "Function tools with reasoning_effort are not supported. Use /v1/responses.";
    const lenient = mockProvider(openai, {}, (body) => body.reasoning_effort !== "none" && rejection);
    expect((await ask(withTools(lenient.model, { tools }))).text).toBe("Hi");
    const { error } = await ask(withTools(mockProvider(openai, {}, () => rejection).model, { tools }));
    expect(error.message).toContain("openaiResponses()");
  });
});

describe("state from an earlier turn", () => {
  const THINKING_REPLY = { thinking: "Hm", text: "Hello" };
  const getBlockTypes = (body) => body.messages.flatMap(({ content }) => content.map(({ type }) => type));

  test("drops Claude's old thinking after one rejection when the prompt changes, and sends its new thinking", async () => {
    const { model, sent, refusals } = mockVendor("claude", inTurn(THINKING_REPLY));
    const chat = await runChat(
      withSystem(model, () => (sent.length < 2 ? "Monday" : "Tuesday")),
      "1",
      "2",
      "3",
      "4",
      "5",
    );
    expect(textIn(lastOf(chat))).toBe("Hello");
    expect(refusals).toHaveLength(1);
    expect(sent.map((body) => getBlockTypes(body).filter((type) => type === "thinking").length)).toEqual([
      0, 1, 2, 0, 1, 2,
    ]);
  });

  test("omits Responses reasoning saved by version 0.1, whose message has no id", async () => {
    const { model, sent, refusals } = mockVendor("responses", inTurn(THINKING_REPLY));
    const state = { text: 0, calls: 0, item: { type: "reasoning", id: "rs_old", summary: [] } };
    const answer = { role: "assistant", content: "Old", provider_state: [{ provider: "openaiResponses", state }] };
    await ask(model, { messages: [user("One"), answer, user("Two")] });
    expect(refusals).toEqual([]);
    expect(sent[0].input.map(({ role }) => role)).toEqual(["user", "assistant", "user"]);
  });

  test("sends reasoning back to Responses with its message's id", async () => {
    const { model, sent } = mockVendor("responses", inTurn(THINKING_REPLY));
    await runChat(model, "One", "Two");
    expect(sent[1].input.map(({ id }) => id?.slice(0, 3))).toEqual([undefined, "rs_", "msg", undefined]);
  });

  test("does not send an interrupted built-in tool call back as a function call", async () => {
    const { model, sent } = mockVendor(
      "responses",
      inTurn({ thinking: "Hm", searches: true, cutAt: 0.6 }, THINKING_REPLY),
    );
    await runChat(model, "One", "Two");
    expect(sent[1].input.map(({ role }) => role)).toEqual(["user", "user"]);
  });

  test("sends OpenRouter's thinking back as one signed item", async () => {
    const { model, sent } = mockVendor("openRouter", inTurn({ thinking: "Let me see", text: "Hello" }));
    await runChat(model, "One", "Two");
    expect(sent[1].messages[1].reasoning_details).toMatchObject([{ text: "Let me see", signature: "of Let me see" }]);
  });

  describeWithRecordings(() => {
    test("sends Claude's answer back with all its text and citations", async () => {
      const bytes = recording("anthropic/anthropic-web-search-citations");
      const bodies = [];
      const fetch = async (_, { body }) => {
        bodies.push(JSON.parse(body));
        return new Response(bytes);
      };
      const chat = await runChat(anthropic({ apiKey: "k", model: "m", fetch }), "One", "Two");
      const texts = bodies[1].messages[1].content.filter(({ type }) => type === "text");
      expect(texts.map(({ text }) => text).join("")).toBe(textIn(lastOf(chat)));
      expect(texts.flatMap(({ citations }) => citations ?? [])).toHaveLength(
        Buffer.from(bytes)
          .toString()
          .match(/citations_delta/g).length,
      );
    });

    test("sends a call's id to Gemini only if the id came from Gemini", async () => {
      const bodies = [];
      const first = recording("gemini/google-text-then-tool-call-with-id");
      const fetch = async (_, { body }) => {
        bodies.push(body);
        return new Response(bodies.length === 1 ? first : says("Hi"));
      };
      const model = withTools(gemini({ apiKey: "k", model: "m", fetch }), { tools });
      const { toolCalls } = await ask(model, { messages: [user("One"), ...toolExchange("foreign")] });
      const idOccurrences = bodies[1].split(toolCalls[0].id).length - 1;
      expect(idOccurrences).toBe(2);
      expect(bodies[1]).not.toContain("foreign");
    });
  });
});

describe("pause_turn", () => {
  test("continues in the same answer, sums the usage, and leaves a valid history", async () => {
    const { model, refusals } = mockVendor("claude", inTurn({ thinking: "Hm", searches: "pauses" }, { text: "Found" }));
    const chat = await runChat(model, "One");
    expect(lastOf(chat)).toMatchObject({ finishReason: "stop", usage: { prompt_tokens: 20, completion_tokens: 2 } });
    expect(lastOf(chat).parts.find(({ type }) => type === "tool-call").state).toBe("done");
    await chat.sendMessage("Two");
    expect(textIn(lastOf(chat))).toBe("Found");
    expect(refusals).toEqual([]);
  });

  test("sends the paused reply last, even to a model that rejects a prefilled answer", async () => {
    const { model, sent } = mockVendor("claude", inTurn({ text: "Hi" }, { searches: "pauses" }, { text: "Found" }));
    await ask(model, { messages: [user("One"), { role: "assistant", content: "Well" }] });
    expect((await ask(model)).text).toBe("Found");
    expect(sent.at(-1).messages.at(-1).content[0].type).toBe("server_tool_use");
  });

  test("ends after ten pauses", async () => {
    const { model, sent } = mockVendor("claude", inTurn({ searches: "pauses" }));
    expect((await ask(model)).finishReason).toBe("pause_turn");
    expect(sent).toHaveLength(11);
  });

  test("keeps the partial answer when the request after a pause fails", async () => {
    const { model } = mockVendor("claude", inTurn({ thinking: "Hm", searches: "pauses" }, { status: 503 }));
    expect(await ask(model)).toMatchObject({ reasoning: "Hm", error: { retryable: true } });
  });
});

describe("default limits", () => {
  test("sets Claude's max_tokens above the thinking budget, and lowers it to the model's limit", async () => {
    const params = { thinking: { type: "enabled", budget_tokens: 60_000 } };
    const { model, sent } = mockProvider(
      anthropic,
      { params },
      ({ max_tokens: n }) => n > 64_000 && `max_tokens: ${n} > 64000`,
    );
    expect((await ask(model)).text).toBe("Hi");
    expect(sent.map((body) => body.max_tokens)).toEqual([68_192, 64_000]);
  });

  test.each([
    [{}, [4096, 2048, 1024], undefined],
    [{ max_tokens: 3000 }, [3000], "context_length"],
  ])(
    "lowers max_tokens on Workers AI to fit a small context window, unless the app set it: %j",
    async (params, tried, code) => {
      const limits = [];
      async function run(_, { max_tokens }) {
        limits.push(max_tokens);
        if (max_tokens > 2000) throw new Error("5021: over this model context window limit (2048)");
        return { response: "Hi" };
      }
      const { error } = await ask(workersAI({ binding: { run }, model: "m", params }));
      expect(limits).toEqual(tried);
      expect(error?.code).toBe(code);
    },
  );
});

describe("toolContent", () => {
  const url = "data:image/png;base64,SU1H";
  const result = toolContent([
    { type: "text", text: "Page" },
    { type: "file", mediaType: "image/png", url },
    { type: "file", mediaType: "audio/wav", url: "data:audio/wav;base64,V0FW" },
  ]);
  const input = { messages: [user("One"), ...toolExchange("c", JSON.stringify(result))] };
  const AS_TEXT = "Page\n[An image was left out.]\n[A file of type audio/wav was left out.]";

  test.each([
    [anthropic, ({ messages }) => messages[2].content[0].content[1].source.data, "SU1H"],
    [openaiResponses, (body) => body.input[2].output[1].image_url, url],
    [gemini, ({ contents }) => contents[2].parts[0].functionResponse.parts[0].inlineData.data, "SU1H"],
    [openai, ({ messages }) => messages[3].content[1].image_url.url, url],
  ])("is sent in each provider's own format: %$", async (provider, getImage, expected) => {
    const { model, sent } = mockProvider(provider, {});
    await ask(model, input);
    expect(getImage(sent[0])).toBe(expected);
    expect(JSON.stringify(sent[0]).match(/Page|SU1H|V0FW/g)).toEqual(["Page", "SU1H"]);
  });

  test.each([
    ["is known to reject images", openai, { baseURL: "https://api.deepseek.com" }],
    ["has no vision on Workers AI", workersAI, { account: "a" }],
    ["rejects the image", openai, LOCAL],
  ])("replaces an image with a note for a model that %s", async (_, provider, options) => {
    const { model, sent } = mockProvider(
      provider,
      options,
      (body) => JSON.stringify(body).includes("SU1H") && "Not a multimodal model",
    );
    expect((await ask(model, input)).text).toBe("Hi");
    expect(sent.at(-1).messages.at(-1).content).toBe(AS_TEXT);
  });

  test("gives only the text to a custom model that posts its input", async () => {
    let posted;
    function model(modelInput) {
      posted = JSON.stringify(modelInput);
      return new Response(says("Hi"));
    }
    await ask(withTools(model, { tools }), input);
    expect(JSON.parse(posted).messages.at(-1)).toEqual({ role: "tool", tool_call_id: "c", content: AS_TEXT });
  });

  test("does not retry without the image after an outage", async () => {
    const fetch = vi.fn(
      async () => new Response("Do not retry immediately: the image server is down", { status: 503 }),
    );
    await ask(anthropic({ apiKey: "k", model: "m", fetch }), input);
    expect(fetch).toHaveBeenCalledTimes(1);
  });

  test("keeps provider state when middleware inside withTools copies its input", async () => {
    const { model, sent } = mockVendor("claude", inTurn({ thinking: "Hm", text: "Hello" }));
    const copying = (original, ...rest) => model(JSON.parse(JSON.stringify(structuredClone(original))), ...rest);
    await runChat(withTools(copying, { tools }), "One", "Two");
    expect(sent[1].messages[1].content[0].type).toBe("thinking");
  });

  test("names the field when a file's URL is invalid", () => {
    expect(() => toolContent([{ type: "file", mediaType: "image/png", url: "/a.png" }])).toThrow("`url`");
  });
});

describe("apiKey and headers as functions", () => {
  test("calls them for each request, and keeps their secrets out of errors", async () => {
    const options = {
      apiKey: async (request) => `key-of-${request.headers.get("user")}`,
      headers: (request) => ({ "x-user": request.headers.get("user"), "x-none": null }),
    };
    const { model } = mockProvider(
      openai,
      options,
      (_, headers) => `${headers.authorization} ${headers["x-user"]} ${"x-none" in headers}`,
    );
    for (const name of ["first", "second"]) {
      expect((await ask(model, HI, { user: name })).error.message).toBe(`Bearer [redacted] ${name} false`);
    }
  });

  test("hides their failures from the browser, and calls them again for the next request", async () => {
    const keys = [() => Promise.reject(new Error("vault password")), () => undefined, () => "key"];
    const { model, sent } = mockProvider(openai, { apiKey: () => keys.shift()() });
    expect((await ask(model)).error.message).toBe("Something went wrong on the server.");
    expect((await ask(model)).error.message).toContain("`apiKey`");
    expect((await ask(model)).text).toBe("Hi");
    expect(sent).toHaveLength(1);
  });

  test("sends a Vertex AI token as a bearer token", async () => {
    const { model } = mockProvider(
      gemini,
      { apiKey: () => "ya29.token" },
      (_, headers) => !headers.authorization && "No token",
    );
    expect((await ask(model)).text).toBe("Hi");
  });
});

describe("output of open models", () => {
  const streamDeltas = (deltas, options) =>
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
  ])("splits %j into reasoning and text, in one delta or one per character", async (text, thinkTags) => {
    for (const pieces of [[text], text.split("")]) {
      const model = streamDeltas(
        pieces.map((content) => ({ content })),
        { thinkTags },
      );
      expect(await ask(model)).toMatchObject({ reasoning: "Hm", text: "Yes" });
    }
  });

  test("treats text as the answer if the prompt's thinking tag is never closed, or reasoning has its own field", async () => {
    const options = { thinkTags: ["", "</think>"] };
    expect((await ask(streamDeltas([{ content: "Yes <" }], options))).text).toBe("Yes <");
    expect(await ask(streamDeltas([{ reasoning: "Hm" }, { content: "Yes" }], options))).toMatchObject({
      reasoning: "Hm",
      text: "Yes",
    });
  });

  test("reads null tool arguments as an empty object, also in the browser", async () => {
    const { toolCalls } = await ask(
      streamDeltas([{ tool_calls: [{ id: "c", function: { name: "f", arguments: "null" } }] }]),
    );
    expect(toolCalls[0].args).toEqual({});
    expect(toolCalls[0].state).toBe("ready");
  });
});

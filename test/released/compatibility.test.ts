import * as core from "octet-chat";
import * as server from "octet-chat/server";
import { describe, expect, test, vi } from "vitest";
import { callsOf, lastOf, shows, texts } from "../support/chats.ts";
import { serve } from "../support/sockets.ts";
import { HI, post } from "../support/streams.ts";
import * as v010 from "./0.1.0.js";
import * as v020 from "./0.2.0.js";

const current = { ...core, ...server };
const { scriptedModel } = server;

describe.each([
  ["a 0.1.0 client with the current server", v010, current],
  ["the current client with a 0.1.0 server", current, v010],
  ["a 0.2.0 client with the current server", v020, current],
  ["the current client with a 0.2.0 server", current, v020],
])("%s", (_, client, host) => {
  // The released servers know the `model` option only by its old name.
  const routeFor = (onFetch, options = {}) => host.createAIStreamServer({ onFetch, onError() {}, ...options });
  const chatWith = async (onFetch) =>
    client.createChat({ url: await serve(routeFor(onFetch)), tools: { time: () => "noon" } });

  test("streams reasoning, text and usage, over two turns", async () => {
    const usage = { prompt_tokens: 3, completion_tokens: 2 };
    const chat = await chatWith(scriptedModel([{ reasoning: "Hm" }, "Grüße 👋", { usage }], { format: "sse" }));
    for (const question of ["One", "Two"]) await chat.sendMessage(question);
    expect(lastOf(chat)).toMatchObject({ status: "done", usage, parts: [{ text: "Hm" }, { text: "Grüße 👋" }] });
  });

  test("serves the callback client", async () => {
    const deltas = [];
    const url = await serve(routeFor(scriptedModel(["A", "B"])));
    await client.createAIStreamClient({ onStreamText: (delta) => deltas.push(delta) }).fetch(url, HI);
    expect(deltas.join("")).toBe("AB");
  });

  test.each([true, false])("runs a browser tool, and a server tool if it is approved: %s", async (approved) => {
    const execute = vi.fn(() => "paid");
    const tools = { time: host.tool({}), pay: host.tool({ needsApproval: true, execute }) };
    const model = scriptedModel((__, index) => [[{ tool: "time", id: "t" }], [{ tool: "pay", id: "p" }], "End"][index]);
    const chat = await chatWith(host.withTools(model, { tools }));
    await chat.sendMessage("Q");
    await chat.approveTool("p", approved);
    expect(texts(chat)).toEqual(["Q", "End"]);
    expect(callsOf(lastOf(chat)).map(({ state }) => state)).toEqual(["done", approved ? "done" : "denied"]);
    expect(execute).toHaveBeenCalledTimes(Number(approved));
  });

  test("reports a refusal and a failure, and answers the next question", async () => {
    const refusal = () => Promise.reject(new host.AIStreamError("budget", "Spent.", { status: 402 }));
    const models = [refusal, scriptedModel(["Half", { error: "Down" }], { format: "sse" }), scriptedModel("Whole")];
    const chat = await chatWith((...request) => models.shift()(...request));
    const codes = [];
    for (const question of ["One", "Two", "Three"])
      await chat.sendMessage(question).then(() => codes.push(lastOf(chat).error?.code));
    expect(codes).toEqual(["budget", "provider", undefined]);
    expect(texts(chat).slice(3)).toEqual(["Half", "Three", "Whole"]);
  });

  test("resumes a cut connection, and Stop reaches the model", async () => {
    const model = scriptedModel(["One", { pause: true }, " two", { pause: true }]);
    const first = new AbortController();
    const chat = client.createChat({
      url: await serve(routeFor(model, { resume: true })),
      resume: true,
      fetch: (url, init) => fetch(url, init.method === "POST" ? { ...init, signal: first.signal } : init),
    });
    void chat.sendMessage("Q");
    await shows(chat, "Q", "One");
    first.abort(new TypeError("The network has gone."));
    model.next();
    await shows(chat, "Q", "One two");
    await chat.stop();
    await expect.poll(() => model.requests.map(({ signal }) => signal.aborted)).toEqual([true]);
  });
});

describe.each([
  ["0.1.0", v010],
  ["0.2.0", v020],
])("opens what %s stored:", (_, released) => {
  test("a chat with its branches", async () => {
    const storage = released.memoryStorage();
    const url = await serve(
      current.createAIStreamServer(scriptedModel((_, index) => [{ reasoning: "Hm" }, `A${index}`])),
    );
    const before = released.createChat({ url, storage });
    await before.sendMessage("Q");
    await before.regenerate();
    const chat = current.createChat({ url, storage });
    await expect.poll(() => chat.getSnapshot().messages).toEqual(before.getSnapshot().messages);
    chat.switchBranch(lastOf(chat).id, 0);
    await chat.sendMessage("More");
    expect(texts(chat)).toEqual(["Q", "A0", "More", "A2"]);
  });

  test("a stream's log", async () => {
    const [resume, headers] = [{ store: released.memoryStreams() }, { "x-stream-id": "a".repeat(32) }];
    const route = (kit) => kit.createAIStreamServer({ onFetch: scriptedModel("Kept"), resume });
    await (await route(released).fetch(post(HI, headers))).arrayBuffer();
    const replay = await route(current).fetch(post(HI, headers, { method: "GET", body: null }));
    expect(await current.readAIStream(replay.body)).toMatchObject({ text: "Kept", error: null });
  });

  test("a cached answer", async () => {
    const records = new Map();
    const store = { get: async (key) => records.get(key), put: async (key, value) => void records.set(key, value) };
    const model = scriptedModel((_, index) => `A${index}`);
    async function getAnswer(kit) {
      const response = await kit.createAIStreamServer(kit.withCache(model, { scope: "all", store })).fetch(post());
      return (await current.readAIStream(response.body)).text;
    }
    await getAnswer(released);
    await expect.poll(() => records.size).toBe(1);
    expect(await getAnswer(current)).toBe("A0");
  });
});

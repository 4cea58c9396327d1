import { readAIStream, serverStorage } from "octet-chat";
import { createAIStreamServer, scriptedModel } from "octet-chat/server";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { callsOf, lastOf, message, pausing, shows, textIn, texts } from "../support/chats.ts";
import { historyApp, plain } from "../support/history.ts";
import { HI, post, serverFor } from "../support/streams.ts";
import { createToolApp, createUnreliableStore, stubPage } from "./history-fixtures.ts";

const IMAGE = { type: "file", mediaType: "image/png", url: `data:image/png;base64,${"A".repeat(100_000)}` };
const getLastStored = async (app) => (await app.stored()).at(-1);
const getModelMessages = (app) => app.model.requests.at(-1).input.messages;

describe("a server with `history`", () => {
  test("stores the question before it calls the model, the answer while it streams, and a stop", async () => {
    const app = historyApp(async () => [`Stored: ${await app.storedTexts()}`, { pause: true }]);
    const chat = await app.open();
    void chat.sendMessage("Q");
    await expect.poll(() => app.storedTexts()).toEqual(["Q", "Stored: Q,"]);
    expect((await getLastStored(app)).status).toBe("streaming");
    await chat.stop();
    await expect.poll(() => getLastStored(app)).toEqual(lastOf(chat));
  });

  test("gets one request for a turn, of under 2 KB beside the new content", async () => {
    const app = historyApp("word ".repeat(2000));
    const chat = await app.open();
    await chat.sendMessage({ text: "First", files: [IMAGE] });
    for (let count = 0; count < 20; count++) await chat.sendMessage("More");
    await chat.regenerate();
    const [first, ...later] = app.requests.filter(({ method }) => method === "POST").map(({ body }) => body.length);
    expect(later).toHaveLength(21);
    expect(first - IMAGE.url.length).toBeLessThan(2000);
    expect(Math.max(...later)).toBeLessThan(2000);
    expect(getModelMessages(app)).toHaveLength(41);
    expect(getModelMessages(app)[0].content[1].image_url.url).toBe(IMAGE.url);
  });

  test("stores server and browser tool calls, and is posted only the browser's results", async () => {
    const app = createToolApp([["search", "here"], "here"]);
    const chat = await app.open({ tools: { here: () => "Bergen" } });
    await chat.sendMessage("Q");
    expect(plain(await app.stored())).toEqual(plain(chat.getSnapshot().messages));
    expect(callsOf(lastOf(chat)).map(({ state }) => state)).toEqual(["done", "done", "done"]);
    expect(Math.max(...app.requests.map(({ body = "" }) => body.length))).toBeLessThan(2000);
  });

  test("runs a tool once when two devices approve it, and stores its result", async () => {
    const app = createToolApp(["pay"]);
    await (await app.open()).sendMessage("Q");
    const devices = [await app.open(), await app.open()];
    await Promise.all(devices.map((chat) => chat.approveTool("call_1", true)));
    expect(app.runs).toEqual(["pay"]);
    expect(app.model.requests).toHaveLength(2);
    expect(callsOf(await getLastStored(app))[0].result).toBe("Paid");
    for (const chat of devices) expect(plain(lastOf(chat))).toEqual(plain(await getLastStored(app)));
  });

  test("stores the decision on one of two approvals, and denies the other at the next message", async () => {
    const app = createToolApp([["pay", "pay"]]);
    const first = await app.open();
    await first.sendMessage("Q");
    await first.approveTool("call_1", false, "Too much");
    await (await app.open()).sendMessage("Never mind");
    const results = getModelMessages(app).slice(2, 4);
    expect(results[0].content).toContain("Too much");
    expect(results[1].content).toBe("The user denied this call.");
    expect(app.runs).toEqual([]);
    expect(JSON.stringify(await app.stored())).not.toContain("token");
  });

  test("stores initial messages, edits, the visible branch and the queue", async () => {
    const app = historyApp((_, n) => (n < 2 ? `A${n}` : [{ pause: true }]));
    const chat = await app.open({ initialMessages: [message("hello", "assistant")] });
    expect(await app.stored()).toBeUndefined();
    await chat.sendMessage({ id: "q", text: "Q" });
    await chat.edit("q", "Q2");
    chat.switchBranch(chat.getSnapshot().messages[1].id, 0);
    await chat.stop();
    expect(texts(await app.open())).toEqual(["hello", "Q", "A0"]);
    void chat.sendMessage("Running");
    void chat.sendMessage("Waiting");
    await expect.poll(async () => (await app.open()).getSnapshot().queued.map(textIn)).toEqual(["Waiting"]);
    chat.unqueue(chat.getSnapshot().queued[0].id);
    await chat.stop();
    expect(await app.storedTexts()).not.toContain("Waiting");
  });

  test("ignores usage, provider state and server tool results that a browser forges", async () => {
    const app = createToolApp([["search", "pay", { usage: { prompt_tokens: 1, completion_tokens: 1 } }]]);
    const chat = await app.open();
    await chat.sendMessage("Q");
    const real = await getLastStored(app);
    const forge = (original) => ({
      ...original,
      usage: { prompt_tokens: 0, completion_tokens: 0, model: "forged" },
      parts: [
        ...original.parts.map((part) => ({ ...part, state: "done", result: "forged" })),
        { type: "provider-state", provider: "openai", state: "forged" },
      ],
    });
    const saved = await app.storage().load("default");
    const answer = saved.messages[1];
    const messages = [
      { ...answer, revision: 1e9, message: forge(real) },
      { ...answer, message: { ...forge(real), id: "made" } },
    ];
    await app.storage().save({ ...saved, messages, removed: [] });
    chat.setMessages(([question, last]) => [question, forge(last)]);
    await chat.stop();
    expect(JSON.stringify(await app.stored())).not.toContain("forged");
    expect((await app.stored())[1]).toMatchObject({ usage: real.usage, parts: real.parts });
  });

  test("marks a file that the model refuses, and answers without it", async () => {
    const refuseImages =
      (model) =>
      (input, ...rest) =>
        JSON.stringify(input).includes("image_url")
          ? Response.json({ error: { message: "Invalid image" } }, { status: 400 })
          : model(input, ...rest);
    const app = historyApp("A", { wrap: refuseImages });
    await (await app.open()).sendMessage({ text: "Q", files: [IMAGE] });
    expect(await app.stored()).toMatchObject([{ parts: [{}, { ...IMAGE, leftOut: "refused" }] }, { status: "done" }]);
  });

  test("stores a file that makes the request too large as left out", async () => {
    const app = historyApp("A", { maxRequestBytes: 50_000 });
    await (await app.open()).sendMessage({ text: "Q", files: [IMAGE] });
    expect(await app.stored()).toMatchObject([{ parts: [{}, { url: "", leftOut: "too_large" }] }, { status: "done" }]);
  });

  test("answers a POST that names no chat without an owner, and does not store it", async () => {
    const app = historyApp("A", { resume: true });
    const write = vi.spyOn(app.store, "write");
    const response = await app.server.fetch(post(HI, { "x-stream-id": "a".repeat(22) }));
    expect((await readAIStream(response.body)).text).toBe("A");
    expect(write).not.toHaveBeenCalled();
  });
});

describe("several devices", () => {
  test("with resume, the user's second device follows and stops a running answer, and another user cannot", async () => {
    const app = historyApp(pausing, { resume: true });
    const first = await app.open();
    const sent = first.sendMessage("Q");
    await shows(first, "Q", "A0");
    const second = await app.open();
    await shows(second, "Q", "A0");
    const headers = {
      ...Object.fromEntries(app.requests.find(({ body }) => body).headers),
      ...app.routeFor("other").headers,
    };
    expect((await app.server.fetch(new Request("http://localhost", { headers }))).status).toBe(404);
    await second.stop();
    await sent;
    expect(lastOf(first).status).toBe("stopped");
    expect((await getLastStored(app)).status).toBe("stopped");
    expect(app.model.requests).toHaveLength(1);
  });

  test("only one of two devices that read an answer runs its browser tool", async () => {
    const app = createToolApp([[{ text: "Hm" }, { pause: true }, "here"]], { resume: true });
    const here = vi.fn(() => "Bergen");
    const first = await app.open({ tools: { here } });
    void first.sendMessage("Q");
    await shows(first, "Q", "Hm");
    const second = await app.open({ tools: { here } });
    app.model.next();
    for (const chat of [first, second]) await shows(chat, "Q", "HmDone");
    expect(here).toHaveBeenCalledOnce();
  });

  test("an open chat shows new messages, and a deletion, when its page becomes visible", async () => {
    const page = stubPage();
    const app = historyApp("A");
    const [first, second] = [await app.open(), await app.open()];
    await first.sendMessage("Q");
    const [question] = first.getSnapshot().messages;
    page.becomeVisible();
    await shows(second, "Q", "A");
    expect(first.getSnapshot().messages[0]).toBe(question);
    await app.store.delete(app.user, "default");
    page.becomeVisible();
    await shows(second);
  });

  test("on a device that does not know of a deletion, a save restores nothing, and a question starts an empty chat", async () => {
    const app = historyApp("A");
    const chat = await app.open();
    await chat.sendMessage("Old");
    const saved = await app.storage().load("default");
    await app.store.delete(app.user, "default");
    await app.storage().save({ ...saved, removed: [] });
    await chat.edit(lastOf(chat).id, "Changed");
    expect(await app.stored()).toBeUndefined();
    await chat.sendMessage("New");
    expect(await app.storedTexts()).toEqual(["New", "A"]);
    expect(getModelMessages(app)).toEqual([{ role: "user", content: "New" }]);
  });
});

describe("after a failure", () => {
  test.each([false, true])("a repeated POST is stored, answered and counted once (resume: %s)", async (resume) => {
    const onUsage = vi.fn();
    const app = historyApp(["A", { delay: 50 }, "B", { usage: { prompt_tokens: 1, completion_tokens: 1 } }], {
      resume,
      onUsage,
    });
    const send = app.routeFor().fetch;
    const answers = [];
    function sendTwice(url, init) {
      if (init.body) answers.push(send(url, init));
      return send(url, init);
    }
    await (await app.open({ fetch: sendTwice })).sendMessage("Q");
    const { url, signal: _, ...init } = app.requests.find(({ body }) => body);
    for (const response of [...answers, send(url, init)]) {
      expect((await readAIStream((await response).body)).text).toBe("AB");
    }
    expect(await app.storedTexts()).toEqual(["Q", "AB"]);
    expect(app.model.requests).toHaveLength(1);
    expect(onUsage).toHaveBeenCalledOnce();
  });

  test.each([false, true])(
    "a question that cannot be stored does not reach the model, and can be retried (resume: %s)",
    async (resume) => {
      const app = historyApp("A", { store: createUnreliableStore(), resume });
      app.store.failure = "writes";
      const chat = await app.open();
      await chat.sendMessage("Q");
      expect(lastOf(chat).error.code).toBe("storage");
      expect(app.model.requests).toHaveLength(0);
      app.store.failure = "none";
      await chat.retry();
      expect(await app.storedTexts()).toEqual(["Q", "A"]);
      expect(chat.getSnapshot().error).toBeNull();
    },
  );

  test("an answer reaches the user although the store fails meanwhile, and is stored later", async () => {
    function failStoreAndAnswer() {
      app.store.failure = "writes";
      return "A";
    }
    const app = historyApp(failStoreAndAnswer, { store: createUnreliableStore() });
    const chat = await app.open();
    await chat.sendMessage("Q");
    expect(texts(chat)).toEqual(["Q", "A"]);
    expect(lastOf(chat).status).toBe("done");
    expect(app.errors).toEqual([new Error("Down")]);
    app.store.failure = "none";
    await expect.poll(() => getLastStored(app)).toEqual(lastOf(chat));
  });

  test("retry does not run a tool again whose result only the server saw", async () => {
    const app = createToolApp(["search", { error: "Down" }]);
    let losesResponses = true;
    async function fetch(url, init) {
      const response = await app.routeFor().fetch(url, init);
      return losesResponses && init.body ? response.text().then(() => Promise.reject(new TypeError("Lost"))) : response;
    }
    const chat = await app.open({ fetch });
    await chat.sendMessage("Q");
    losesResponses = false;
    await chat.retry();
    expect(app.runs).toEqual(["search"]);
    expect(textIn(lastOf(chat))).toBe("Done");
    expect(plain(lastOf(chat))).toEqual(plain(await getLastStored(app)));
  });

  test("an answer whose lease has expired shows its text and an error, and can be retried", async () => {
    const app = historyApp(pausing, { store: createUnreliableStore() });
    void (await app.open()).sendMessage("Q");
    await expect.poll(() => app.storedTexts()).toEqual(["Q", "A0"]);
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 11_000 });
    onTestFinished(() => vi.useRealTimers());
    const chat = await app.open();
    expect(textIn(lastOf(chat))).toBe("A0");
    expect(lastOf(chat).error.code).toBe("truncated");
    void chat.retry();
    await expect.poll(() => app.model.requests.map(({ signal }) => signal.aborted)).toEqual([true, false]);
    app.model.next();
    await expect.poll(() => app.storedTexts()).toEqual(["Q", "A1!"]);
  });

  test("each refusal names its cause", async () => {
    const app = historyApp("A");
    await expect(app.storage(null).list()).rejects.toMatchObject({ code: "unauthorized" });
    await expect(app.storage().load("a".repeat(201))).rejects.toThrow("at most 200");
    await expect(
      app
        .storage()
        .save({ id: "a", removed: [], messages: [{ message: { id: "b", role: "user", parts: [{ type: "text" }] } }] }),
    ).rejects.toThrow("parts[0].text");
    const storageWithoutHistory = serverStorage({
      url: "http://localhost",
      fetch: (url, init) => serverFor(app.model).fetch(new Request(url, init)),
    });
    await expect(storageWithoutHistory.list()).rejects.toThrow("no `history` option");
    expect(() => createAIStreamServer({ model: app.model, history: { store: app.store } })).toThrow("`owner`");
  });
});

describe("a title by a model", () => {
  const getTitle = async (app) => (await app.store.list(app.user))[0].title;

  test("is requested once, after the first answer, and delays no answer", async () => {
    const title = scriptedModel([{ pause: true }, '"Tide tables"\n']);
    const app = historyApp("A", { title });
    const chat = await app.open();
    await chat.sendMessage("When is high water?");
    await chat.sendMessage("And low?");
    expect(await getTitle(app)).toBe("When is high water?");
    title.next();
    await expect.poll(() => getTitle(app)).toBe("Tide tables");
    expect(title.requests).toHaveLength(1);
  });

  test("never replaces a title that the user chose", async () => {
    const title = scriptedModel([{ pause: true }, "The model's"]);
    const work: Promise<void>[] = [];
    const app = historyApp("A", { title, waitUntil: (promise) => work.push(promise) });
    await (await app.open()).sendMessage("Q");
    await expect.poll(() => title.requests.length).toBe(1);
    await app.storage().rename("default", "Mine");
    title.next();
    await Promise.all(work);
    expect(await getTitle(app)).toBe("Mine");
  });

  test("reports its failure only to onError", async () => {
    const app = historyApp("A", { title: scriptedModel([{ error: "No title" }]) });
    const chat = await app.open();
    await chat.sendMessage("Q");
    await expect.poll(() => app.errors.length).toBe(1);
    expect(lastOf(chat).status).toBe("done");
    expect(await getTitle(app)).toBe("Q");
  });
});

import { readAIStream, serverStorage } from "octet-chat";
import { createAIStreamServer, memoryChats, scriptedModel, withTools } from "octet-chat/server";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { callsOf, lastOf, message, pausing, shows, textIn, texts } from "../support/chats.ts";
import { historyApp, plain } from "../support/history.ts";
import { HI, post, serverFor } from "../support/streams.ts";

const IMAGE = { type: "file", mediaType: "image/png", url: `data:image/png;base64,${"A".repeat(100_000)}` };
const lastStored = async (app) => (await app.stored()).at(-1);
const sentTo = (app) => app.model.requests.at(-1).input.messages;

function stubPage() {
  const page = new EventTarget();
  for (const method of ["addEventListener", "removeEventListener"]) vi.stubGlobal(method, page[method].bind(page));
  return { lookAgain: () => page.dispatchEvent(new Event("visibilitychange")) };
}

/** A store whose writes fail while `isDown`. */
function breakable() {
  const inner = memoryChats();
  const store = {
    ...inner,
    isDown: false,
    write: (...args) => (store.isDown ? Promise.reject(new Error("Down")) : inner.write(...args)),
  };
  return store;
}

function toolApp(calls, options = {}) {
  const runs = [];
  const tools = {
    pay: { needsApproval: true, execute: () => (runs.push("pay"), "Paid") },
    look: { execute: () => (runs.push("look"), "x".repeat(5000)) },
    here: {},
  };
  const script = (_, n) =>
    calls[n] ? [calls[n]].flat().map((tool) => (typeof tool === "string" ? { tool } : tool)) : "Done";
  return { runs, ...historyApp(script, { wrap: (model) => withTools(model, { tools }), ...options }) };
}

describe("the server is the record", () => {
  test("the question is stored before the model is called, the answer as it goes, and a stop as a stop", async () => {
    const app = historyApp(async () => [`Stored: ${await app.storedTexts()}`, { pause: true }]);
    const chat = await app.open();
    void chat.sendMessage("Q");
    await expect.poll(() => app.storedTexts()).toEqual(["Q", "Stored: Q,"]);
    expect((await lastStored(app)).status).toBe("streaming");
    await chat.stop();
    await expect.poll(() => lastStored(app)).toEqual(lastOf(chat));
  });

  test("a turn is one request, of under 2 KB beside its own content", async () => {
    const app = historyApp("word ".repeat(2000));
    const chat = await app.open();
    await chat.sendMessage({ text: "First", files: [IMAGE] });
    for (let count = 0; count < 20; count++) await chat.sendMessage("More");
    await chat.regenerate();
    const [first, ...later] = app.requests.filter(({ method }) => method === "POST").map(({ body }) => body.length);
    expect([later.length, Math.max(first - IMAGE.url.length, ...later) < 2000]).toEqual([21, true]);
    expect([sentTo(app).length, sentTo(app)[0].content[1].image_url.url]).toEqual([41, IMAGE.url]);
  });

  test("tools on both sides are kept, and only the browser's results are posted", async () => {
    const app = toolApp([["look", "here"], "here"]);
    const chat = await app.open({ tools: { here: () => "Bergen" } });
    await chat.sendMessage("Q");
    expect(plain(await app.stored())).toEqual(plain(chat.getSnapshot().messages));
    expect(callsOf(lastOf(chat)).map(({ state }) => state)).toEqual(["done", "done", "done"]);
    expect(Math.max(...app.requests.map(({ body = "" }) => body.length))).toBeLessThan(2000);
  });

  test("an approval waits across devices, runs once though two grant it, and keeps its result", async () => {
    const app = toolApp(["pay"]);
    await (await app.open()).sendMessage("Q");
    const devices = [await app.open(), await app.open()];
    await Promise.all(devices.map((chat) => chat.approveTool("call_1", true)));
    expect([app.runs, app.model.requests.length, callsOf(await lastStored(app))[0].result]).toEqual([
      ["pay"],
      2,
      "Paid",
    ]);
    for (const chat of devices) expect(plain(lastOf(chat))).toEqual(plain(await lastStored(app)));
  });

  test("one of two decisions is kept, and a new message denies the other", async () => {
    const app = toolApp([["pay", "pay"]]);
    const first = await app.open();
    await first.sendMessage("Q");
    await first.approveTool("call_1", false, "Too much");
    await (await app.open()).sendMessage("Never mind");
    expect(
      sentTo(app)
        .slice(2, 4)
        .map(({ content }) => content),
    ).toEqual([expect.stringContaining("Too much"), "The user denied this call."]);
    expect([app.runs, JSON.stringify(await app.stored()).includes("token")]).toEqual([[], false]);
  });

  test("initial messages, edits, the branch that shows and the queue are kept", async () => {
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

  test("the browser cannot make up usage, provider state or a server tool's result", async () => {
    const app = toolApp([["look", "pay", { usage: { prompt_tokens: 1, completion_tokens: 1 } }]]);
    const chat = await app.open();
    await chat.sendMessage("Q");
    const real = await lastStored(app);
    const forge = (one) => ({
      ...one,
      usage: { prompt_tokens: 0, completion_tokens: 0, model: "forged" },
      parts: [
        ...one.parts.map((part) => ({ ...part, state: "done", result: "forged" })),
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

  test("a file that is refused is marked, and the chat goes on without it", async () => {
    const refusing =
      (model) =>
      (input, ...rest) =>
        JSON.stringify(input).includes("image_url")
          ? Response.json({ error: { message: "Invalid image" } }, { status: 400 })
          : model(input, ...rest);
    const app = historyApp("A", { wrap: refusing });
    await (await app.open()).sendMessage({ text: "Q", files: [IMAGE] });
    expect(await app.stored()).toMatchObject([{ parts: [{}, { ...IMAGE, leftOut: "refused" }] }, { status: "done" }]);
  });

  test("a file that makes the request too large is stored as left out", async () => {
    const app = historyApp("A", { maxRequestBytes: 50_000 });
    await (await app.open()).sendMessage({ text: "Q", files: [IMAGE] });
    expect(await app.stored()).toMatchObject([{ parts: [{}, { url: "", leftOut: "too_large" }] }, { status: "done" }]);
  });

  test("a POST that names no chat is answered with no owner, and is not stored", async () => {
    const app = historyApp("A", { resume: true });
    const write = vi.spyOn(app.store, "write");
    expect((await readAIStream((await app.server.fetch(post(HI, { "x-stream-id": "a".repeat(22) }))).body)).text).toBe(
      "A",
    );
    expect(write).not.toHaveBeenCalled();
  });
});

describe("several devices", () => {
  test("with resume, another follows the running answer, and stops it", async () => {
    const app = historyApp(pausing, { resume: true });
    const first = await app.open();
    const rested = first.sendMessage("Q");
    await shows(first, "Q", "A0");
    const second = await app.open();
    await shows(second, "Q", "A0");
    const headers = {
      ...Object.fromEntries(app.requests.find(({ body }) => body).headers),
      ...app.routeFor("other").headers,
    };
    expect((await app.server.fetch(new Request("http://localhost", { headers }))).status).toBe(404);
    await second.stop();
    await rested;
    expect([lastOf(first).status, (await lastStored(app)).status, app.model.requests.length]).toEqual([
      "stopped",
      "stopped",
      1,
    ]);
  });

  test("of two that read one answer, one runs its browser tool", async () => {
    const app = toolApp([[{ text: "Hm" }, { pause: true }, "here"]], { resume: true });
    const here = vi.fn(() => "Bergen");
    const first = await app.open({ tools: { here } });
    void first.sendMessage("Q");
    await shows(first, "Q", "Hm");
    const second = await app.open({ tools: { here } });
    app.model.next();
    for (const chat of [first, second]) await shows(chat, "Q", "HmDone");
    expect(here).toHaveBeenCalledOnce();
  });

  test("an open chat catches up when it is looked at again, also with a deletion", async () => {
    const page = stubPage();
    const app = historyApp("A");
    const [first, second] = [await app.open(), await app.open()];
    await first.sendMessage("Q");
    const [question] = first.getSnapshot().messages;
    page.lookAgain();
    await shows(second, "Q", "A");
    expect(first.getSnapshot().messages[0]).toBe(question);
    await app.store.delete(app.user, "default");
    page.lookAgain();
    await shows(second);
  });

  test("on a device that has not heard of a deletion, a save brings nothing back, and a question starts an empty chat", async () => {
    const app = historyApp("A");
    const chat = await app.open();
    await chat.sendMessage("Old");
    const saved = await app.storage().load("default");
    await app.store.delete(app.user, "default");
    await app.storage().save({ ...saved, removed: [] });
    await chat.edit(lastOf(chat).id, "Changed");
    expect(await app.stored()).toBeUndefined();
    await chat.sendMessage("New");
    expect([await app.storedTexts(), sentTo(app)]).toEqual([["New", "A"], [{ role: "user", content: "New" }]]);
  });
});

describe("after a failure", () => {
  test.each([false, true])("a repeated POST stores and pays once (resume: %s)", async (resume) => {
    const onUsage = vi.fn();
    const app = historyApp(["A", { delay: 50 }, "B", { usage: { prompt_tokens: 1, completion_tokens: 1 } }], {
      resume,
      onUsage,
    });
    const send = app.routeFor().fetch;
    const answers = [];
    const twice = (url, init) => (init.body && answers.push(send(url, init)), send(url, init));
    await (await app.open({ fetch: twice })).sendMessage("Q");
    const { url, signal: _, ...init } = app.requests.find(({ body }) => body);
    for (const response of [...answers, send(url, init)])
      expect((await readAIStream((await response).body)).text).toBe("AB");
    expect([await app.storedTexts(), app.model.requests.length, onUsage.mock.calls.length]).toEqual([
      ["Q", "AB"],
      1,
      1,
    ]);
  });

  test.each([false, true])(
    "a question that cannot be stored asks no model, and retry works (resume: %s)",
    async (resume) => {
      const app = historyApp("A", { store: Object.assign(breakable(), { isDown: true }), resume });
      const chat = await app.open();
      await chat.sendMessage("Q");
      expect([lastOf(chat).error.code, app.model.requests.length]).toEqual(["storage", 0]);
      app.store.isDown = false;
      await chat.retry();
      expect([await app.storedTexts(), chat.getSnapshot().error]).toEqual([["Q", "A"], null]);
    },
  );

  test("a store that fails later keeps no answer from its reader, and is tried again", async () => {
    const app = historyApp(() => ((app.store.isDown = true), "A"), { store: breakable() });
    const chat = await app.open();
    await chat.sendMessage("Q");
    expect([texts(chat), lastOf(chat).status, app.errors]).toEqual([["Q", "A"], "done", [new Error("Down")]]);
    app.store.isDown = false;
    await expect.poll(() => lastStored(app)).toEqual(lastOf(chat));
  });

  test("retry does not run a tool again whose result only the server saw", async () => {
    const app = toolApp(["look", { error: "Down" }]);
    let isDeaf = true;
    async function fetch(url, init) {
      const response = await app.routeFor().fetch(url, init);
      return isDeaf && init.body ? response.text().then(() => Promise.reject(new TypeError("Lost"))) : response;
    }
    const chat = await app.open({ fetch });
    await chat.sendMessage("Q");
    isDeaf = false;
    await chat.retry();
    expect([app.runs, textIn(lastOf(chat)), plain(lastOf(chat))]).toEqual([
      ["look"],
      "Done",
      plain(await lastStored(app)),
    ]);
  });

  test("an answer whose writer has died is an error that keeps what came, and can go on", async () => {
    const app = historyApp(pausing, { store: breakable() });
    void (await app.open()).sendMessage("Q");
    await expect.poll(() => app.storedTexts()).toEqual(["Q", "A0"]);
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 11_000 });
    onTestFinished(() => vi.useRealTimers());
    const chat = await app.open();
    expect([textIn(lastOf(chat)), lastOf(chat).error.code]).toEqual(["A0", "truncated"]);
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
    const bare = serverStorage({
      url: "http://localhost",
      fetch: (url, init) => serverFor(app.model).fetch(new Request(url, init)),
    });
    await expect(bare.list()).rejects.toThrow("no `history` option");
    expect(() => createAIStreamServer({ onFetch: app.model, history: { store: app.store } })).toThrow("`owner`");
  });
});

describe("a title by a model", () => {
  const titleOf = async (app) => (await app.store.list(app.user))[0].title;

  test("comes after the first answer, once, and does not hold it back", async () => {
    const title = scriptedModel([{ pause: true }, '"Tide tables"\n']);
    const app = historyApp("A", { title });
    const chat = await app.open();
    await chat.sendMessage("When is high water?");
    await chat.sendMessage("And low?");
    expect(await titleOf(app)).toBe("When is high water?");
    title.next();
    await expect.poll(() => titleOf(app)).toBe("Tide tables");
    expect(title.requests).toHaveLength(1);
  });

  test("never replaces the user's own", async () => {
    const title = scriptedModel([{ pause: true }, "The model's"]);
    const work: Promise<void>[] = [];
    const app = historyApp("A", { title, waitUntil: (promise) => work.push(promise) });
    await (await app.open()).sendMessage("Q");
    await expect.poll(() => title.requests.length).toBe(1);
    await app.storage().rename("default", "Mine");
    title.next();
    await Promise.all(work);
    expect(await titleOf(app)).toBe("Mine");
  });

  test("that fails reaches only onError", async () => {
    const app = historyApp("A", { title: scriptedModel([{ error: "No title" }]) });
    const chat = await app.open();
    await chat.sendMessage("Q");
    await expect.poll(() => app.errors.length).toBe(1);
    expect([lastOf(chat).status, await titleOf(app)]).toEqual(["done", "Q"]);
  });
});

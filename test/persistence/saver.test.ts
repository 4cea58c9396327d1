import { createChat, memoryStorage } from "octet-chat";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { connectTo, lastOf, message, scriptedChat, textIn, texts } from "../support/chats.ts";
import { sleep } from "../support/streams.ts";

beforeEach(() => vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] }));
afterEach(() => vi.useRealTimers());

const pass = (ms: number) => vi.advanceTimersByTimeAsync(ms);
const storedIn = async (storage) => (await storage.load("default"))?.messages.map((saved) => textIn(saved.message));
const endless = (words = "word ") =>
  async function* (_, signal) {
    while (!signal.aborted) yield await sleep(100).then(() => ({ type: "text", delta: words }));
  };

async function shown(storage, options = {}) {
  const chat = createChat({ ...scriptedChat("A").connection, storage, ...options });
  chat.subscribe(() => {});
  await pass(1);
  return chat;
}

async function say(chat, text, ms = 1100) {
  void chat.sendMessage(text);
  await pass(ms);
}

function reportingLate(ms: number) {
  const inner = memoryStorage();
  return {
    ...inner,
    subscribe: (listener) => inner.subscribe((change) => setTimeout(() => listener(structuredClone(change)), ms)),
  };
}

test.each([
  ["fails", () => Promise.reject(new Error("Offline"))],
  ["hangs", () => new Promise(() => {})],
])("a save that %s is tried again, ever less often, until it lands", async (_, failure) => {
  const storage = memoryStorage();
  const save = vi.spyOn(storage, "save").mockImplementation(failure);
  const chat = await shown(storage);
  await say(chat, "Q", 60_000);
  expect([chat.getSnapshot().error.code, save.mock.calls.length < 15]).toEqual(["storage", true]);
  save.mockRestore();
  await pass(120_000);
  expect([await storedIn(storage), chat.getSnapshot().error]).toEqual([["Q", "A"], null]);
});

test("saves go one at a time, and what changes meanwhile is merged", async () => {
  const inner = memoryStorage();
  const save = vi.fn((change) => sleep(3000).then(() => inner.save(change)));
  const chat = await shown({ ...inner, save });
  for (const text of ["1", "2", "3"]) await say(chat, text, 100);
  chat.setMessages((messages) => messages.slice(0, 4));
  expect(save).toHaveBeenCalledTimes(1);
  await pass(10_000);
  expect([await storedIn(inner), save.mock.calls.length]).toEqual([["1", "A", "2", "A"], 2]);
});

test("a load that fails is tried again, and what was sent meanwhile follows the history", async () => {
  const storage = memoryStorage();
  const initialMessages = [message("Hello", "assistant")];
  await say(await shown({ ...storage, subscribe: undefined }, { initialMessages }), "Old");
  const load = vi.spyOn(storage, "load").mockRejectedValue(new Error("Offline"));
  const chat = await shown(storage, { initialMessages });
  await say(chat, "New");
  load.mockRestore();
  await pass(30_000);
  for (const one of [chat, await shown(storage)]) expect(texts(one)).toEqual(["Hello", "Old", "A", "New", "A"]);
  expect(chat.getSnapshot().error).toBeNull();
});

test("a message that cannot be cloned is saved without what cannot, and one that is refused holds no other back", async () => {
  const inner = memoryStorage();
  const save = async (change) =>
    JSON.stringify(change).includes("huge") ? Promise.reject(new Error("Full")) : inner.save(structuredClone(change));
  const chat = await shown({ ...inner, save });
  const metadata = { onClick() {}, count: 1n };
  chat.setMessages([{ ...message("odd", "user"), metadata: Object.assign(metadata, { self: metadata }) }]);
  await pass(10);
  expect((await inner.load("default")).messages[0].message.metadata).toEqual({ count: "1" });
  await say(chat, "huge ".repeat(100), 30_000);
  expect([await storedIn(inner), chat.getSnapshot().error.code]).toEqual([["odd", "A"], "storage"]);
});

test("late reports of a chat's own saves change nothing, and cause no save", async () => {
  const storage = reportingLate(3000);
  const chat = await shown(storage);
  await say(chat, "Mistake", 10);
  const [question] = chat.getSnapshot().messages;
  chat.setMessages([]);
  await pass(10);
  chat.setMessages([question]);
  await pass(10);
  const [save, listener] = [vi.spyOn(storage, "save"), vi.fn()];
  chat.subscribe(listener);
  await pass(10_000);
  expect([texts(chat), save.mock.calls, listener.mock.calls]).toEqual([["Mistake"], [], []]);
});

test("a chat that is deleted while it answers stays deleted, however late that is heard, and can begin anew", async () => {
  const storage = reportingLate(2500);
  const chat = await shown(storage, connectTo(endless()));
  await say(chat, "Q");
  await storage.delete("default");
  await pass(2600);
  expect([texts(chat), await storage.list()]).toEqual([[], []]);
  await say(chat, "Again", 5000);
  void chat.stop();
  await pass(5000);
  expect(await storedIn(storage)).toEqual(["Again", expect.stringContaining("word")]);
});

test("a store that nobody watches finds out that its chat was deleted", async () => {
  const storage = memoryStorage();
  const { chat } = scriptedChat("A", { storage });
  await say(chat, "Old");
  await storage.delete("default");
  await say(chat, "New");
  expect([texts(chat), await storedIn(storage)]).toEqual(Array(2).fill(["New", "A"]));
});

test.each([
  ["a long answer", "word ".repeat(20), 900],
  ["a slow one", "w", 300],
])("%s is saved as it grows, in at most ten times its size", async (_, words, seconds) => {
  const inner = memoryStorage();
  let written = 0;
  const save = (change) => ((written += JSON.stringify(change).length), inner.save(change));
  const chat = await shown({ ...inner, save }, connectTo(endless(words)));
  await say(chat, "Q", seconds * 1000);
  expect((await storedIn(inner))[1].length).toBeGreaterThan(0.7 * textIn(lastOf(chat)).length);
  await chat.stop();
  expect(written).toBeLessThan(10 * textIn(lastOf(chat)).length);
});

test.each([
  ["while a save hangs", (page) => page.dispatchEvent(new Event("pagehide"))],
  [
    "and the browser fails its request first",
    (page, connection) => (page.dispatchEvent(new Event("beforeunload")), connection.abort()),
  ],
])("when the page is left %s, all the text is kept, as stopped", async (name, leave) => {
  const [page, connection, inner] = [new EventTarget(), new AbortController(), memoryStorage()];
  vi.stubGlobal("addEventListener", page.addEventListener.bind(page));
  const { url, fetch } = connectTo(endless());
  const hangs = name.includes("hangs");
  const chat = await shown(
    { ...inner, save: (change, options) => (hangs && !options?.leaving ? new Promise(() => {}) : inner.save(change)) },
    {
      url,
      fetch: async (...call) =>
        new Response((await fetch(...call)).body.pipeThrough(new TransformStream(), connection)),
    },
  );
  await say(chat, "Q", 1550);
  leave(page, connection);
  await pass(1);
  expect(lastOf(await shown(inner))).toMatchObject({ status: "stopped", parts: [{ text: "word ".repeat(15) }] });
});

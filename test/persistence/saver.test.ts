// When a chat loads from and saves to a storage that is slow, fails, or reports changes late.
import { createChat, memoryStorage } from "octet-chat";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { connectTo, lastOf, message, scriptedChat, textIn, texts } from "../support/chats.ts";
import { sleep } from "../support/streams.ts";

beforeEach(() => vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] }));
afterEach(() => vi.useRealTimers());

const advanceTime = (ms: number) => vi.advanceTimersByTimeAsync(ms);

async function getStoredTexts(storage) {
  return (await storage.load("default"))?.messages.map((saved) => textIn(saved.message));
}

/** Creates a model that writes `delta` every 100 ms until it is stopped. */
function createEndlessModel(delta = "word ") {
  return async function* (_, signal) {
    while (!signal.aborted) {
      await sleep(100);
      yield { type: "text", delta };
    }
  };
}

async function openChat(storage, options = {}) {
  const chat = createChat({ ...scriptedChat("A").connection, storage, ...options });
  chat.subscribe(() => {});
  await advanceTime(1);
  return chat;
}

async function sendAndWait(chat, text, ms = 1100) {
  void chat.sendMessage(text);
  await advanceTime(ms);
}

function createStorageThatReportsLate(ms: number) {
  const inner = memoryStorage();
  return {
    ...inner,
    subscribe: (listener) => inner.subscribe((change) => setTimeout(() => listener(structuredClone(change)), ms)),
  };
}

test.each([
  ["fails", () => Promise.reject(new Error("Offline"))],
  ["hangs", () => new Promise(() => {})],
])("a save that %s is retried with a growing delay until it succeeds", async (_, failure) => {
  const storage = memoryStorage();
  const save = vi.spyOn(storage, "save").mockImplementation(failure);
  const chat = await openChat(storage);
  await sendAndWait(chat, "Q", 60_000);
  expect(chat.getSnapshot().error.code).toBe("storage");
  expect(save.mock.calls.length).toBeLessThan(15);
  save.mockRestore();
  await advanceTime(120_000);
  expect(await getStoredTexts(storage)).toEqual(["Q", "A"]);
  expect(chat.getSnapshot().error).toBeNull();
});

test("only one save runs at a time, and the changes made meanwhile are merged into the next", async () => {
  const inner = memoryStorage();
  const save = vi.fn((change) => sleep(3000).then(() => inner.save(change)));
  const chat = await openChat({ ...inner, save });
  for (const text of ["1", "2", "3"]) await sendAndWait(chat, text, 100);
  chat.setMessages((messages) => messages.slice(0, 4));
  expect(save).toHaveBeenCalledTimes(1);
  await advanceTime(10_000);
  expect(await getStoredTexts(inner)).toEqual(["1", "A", "2", "A"]);
  expect(save).toHaveBeenCalledTimes(2);
});

test("a failed load is retried, and a message sent meanwhile is placed after the history", async () => {
  const storage = memoryStorage();
  const initialMessages = [message("Hello", "assistant")];
  await sendAndWait(await openChat({ ...storage, subscribe: undefined }, { initialMessages }), "Old");
  const load = vi.spyOn(storage, "load").mockRejectedValue(new Error("Offline"));
  const chat = await openChat(storage, { initialMessages });
  await sendAndWait(chat, "New");
  load.mockRestore();
  await advanceTime(30_000);
  expect(texts(chat)).toEqual(["Hello", "Old", "A", "New", "A"]);
  expect(texts(await openChat(storage))).toEqual(["Hello", "Old", "A", "New", "A"]);
  expect(chat.getSnapshot().error).toBeNull();
});

test("values that cannot be cloned are left out of a save, and a refused message does not block the others", async () => {
  const inner = memoryStorage();
  const save = async (change) =>
    JSON.stringify(change).includes("huge") ? Promise.reject(new Error("Full")) : inner.save(structuredClone(change));
  const chat = await openChat({ ...inner, save });
  const metadata = { onClick() {}, count: 1n };
  chat.setMessages([{ ...message("odd", "user"), metadata: Object.assign(metadata, { self: metadata }) }]);
  await advanceTime(10);
  expect((await inner.load("default")).messages[0].message.metadata).toEqual({ count: "1" });
  await sendAndWait(chat, "huge ".repeat(100), 30_000);
  expect(await getStoredTexts(inner)).toEqual(["odd", "A"]);
  expect(chat.getSnapshot().error.code).toBe("storage");
});

test("late reports of a chat's own saves change nothing, and cause no save", async () => {
  const storage = createStorageThatReportsLate(3000);
  const chat = await openChat(storage);
  await sendAndWait(chat, "Mistake", 10);
  const [question] = chat.getSnapshot().messages;
  chat.setMessages([]);
  await advanceTime(10);
  chat.setMessages([question]);
  await advanceTime(10);
  const save = vi.spyOn(storage, "save");
  const listener = vi.fn();
  chat.subscribe(listener);
  await advanceTime(10_000);
  expect(texts(chat)).toEqual(["Mistake"]);
  expect(save).not.toHaveBeenCalled();
  expect(listener).not.toHaveBeenCalled();
});

test("a chat that is deleted while it answers stays deleted even if that is reported late, and can be used again", async () => {
  const storage = createStorageThatReportsLate(2500);
  const chat = await openChat(storage, connectTo(createEndlessModel()));
  await sendAndWait(chat, "Q");
  await storage.delete("default");
  await advanceTime(2600);
  expect(texts(chat)).toEqual([]);
  expect(await storage.list()).toEqual([]);
  await sendAndWait(chat, "Again", 5000);
  void chat.stop();
  await advanceTime(5000);
  expect(await getStoredTexts(storage)).toEqual(["Again", expect.stringContaining("word")]);
});

test("a chat with no subscriber notices that it was deleted when it next sends", async () => {
  const storage = memoryStorage();
  const { chat } = scriptedChat("A", { storage });
  await sendAndWait(chat, "Old");
  await storage.delete("default");
  await sendAndWait(chat, "New");
  expect(texts(chat)).toEqual(["New", "A"]);
  expect(await getStoredTexts(storage)).toEqual(["New", "A"]);
});

test.each([
  ["a long answer", "word ".repeat(20), 900],
  ["a slow answer", "w", 300],
])("%s is saved as it grows, with writes of at most ten times its size in total", async (_, words, seconds) => {
  const inner = memoryStorage();
  let written = 0;
  function save(change) {
    written += JSON.stringify(change).length;
    return inner.save(change);
  }
  const chat = await openChat({ ...inner, save }, connectTo(createEndlessModel(words)));
  await sendAndWait(chat, "Q", seconds * 1000);
  expect((await getStoredTexts(inner))[1].length).toBeGreaterThan(0.7 * textIn(lastOf(chat)).length);
  await chat.stop();
  expect(written).toBeLessThan(10 * textIn(lastOf(chat)).length);
});

test.each([
  { situation: "while a save hangs", hangs: true, leave: (page) => page.dispatchEvent(new Event("pagehide")) },
  {
    situation: "and the browser fails its request first",
    hangs: false,
    leave: (page, connection) => {
      page.dispatchEvent(new Event("beforeunload"));
      connection.abort();
    },
  },
])("when the page is left $situation, all the text is saved as a stopped answer", async ({ hangs, leave }) => {
  const page = new EventTarget();
  const connection = new AbortController();
  const inner = memoryStorage();
  vi.stubGlobal("addEventListener", page.addEventListener.bind(page));
  const { url, fetch } = connectTo(createEndlessModel());
  const chat = await openChat(
    { ...inner, save: (change, options) => (hangs && !options?.leaving ? new Promise(() => {}) : inner.save(change)) },
    {
      url,
      fetch: async (...call) =>
        new Response((await fetch(...call)).body.pipeThrough(new TransformStream(), connection)),
    },
  );
  await sendAndWait(chat, "Q", 1550);
  leave(page, connection);
  await advanceTime(1);
  expect(lastOf(await openChat(inner))).toMatchObject({ status: "stopped", parts: [{ text: "word ".repeat(15) }] });
});

import { createChat, memoryStorage } from "octet-chat";
import { expect, test, vi } from "vitest";
import { lastOf, message, scriptedChat, textIn, texts } from "../support/chats.ts";
import savedV1 from "./fixtures/chat-v1.json";

async function reopenChat(options) {
  const chat = createChat({ url: "/never", ...options });
  await expect.poll(() => chat.getSnapshot().loading).toBe(false);
  return chat;
}

test("a chat of format version 1 opens with all its messages, and its queued message is sent", async () => {
  const storage = { ...memoryStorage(), load: async () => savedV1 };
  const { chat, model } = scriptedChat("12 degrees.", { storage });
  chat.subscribe(() => {});
  const [question, first, second, queued] = savedV1.messages.map((saved) => saved.message);
  await expect.poll(() => chat.getSnapshot().status).toBe("done");
  expect(chat.getSnapshot()).toMatchObject({
    error: null,
    queued: [],
    messages: [question, { ...first, branch: { index: 0, count: 2 } }, queued, { id: "a3" }],
  });
  expect(textIn(lastOf(chat))).toBe("12 degrees.");
  expect(model.requests).toHaveLength(1);
  chat.switchBranch("a1", 1);
  expect(lastOf(chat)).toMatchObject({ ...second, status: "stopped" });
});

test("a partial answer is saved at intervals, and shows as stopped after a reload", async () => {
  const storage = memoryStorage();
  const save = vi.spyOn(storage, "save");
  const words = Array.from({ length: 100 }, () => ["w", { delay: 1 }]).flat();
  const { chat, model } = scriptedChat([...words, { pause: true }], {
    storage,
    initialMessages: [message("old", "assistant")],
  });
  void chat.sendMessage("Q");
  await expect.poll(async () => textIn((await storage.load("default"))?.messages.at(-1).message)).toHaveLength(100);
  expect(save.mock.calls.length).toBeLessThan(20);
  expect(save.mock.lastCall[0].messages).toHaveLength(1);
  expect((await reopenChat({ storage })).getSnapshot().messages).toMatchObject([
    { id: "old" },
    {},
    { status: "stopped" },
  ]);
  model.next();
});

test("a full storage is reported once, the chat keeps working, and everything is saved when there is room", async () => {
  const storage = memoryStorage();
  const save = vi.spyOn(storage, "save").mockRejectedValue(new DOMException("Full", "QuotaExceededError"));
  const onError = vi.fn();
  const { chat } = scriptedChat("A", { storage, onError });
  await chat.sendMessage("1");
  expect(chat.getSnapshot()).toMatchObject({ status: "done", error: { code: "storage" } });
  expect(onError).toHaveBeenCalledTimes(1);
  save.mockRestore();
  await chat.sendMessage("2");
  expect(chat.getSnapshot().error).toBeNull();
  expect(texts(await reopenChat({ storage }))).toEqual(["1", "A", "2", "A"]);
});

test.each([
  ["newer", { ...savedV1, version: 2 }],
  ["damaged", { ...savedV1, messages: [{ revision: 1, message: { id: "x", parts: null } }] }],
  ["damaged", "text"],
])("a %s record is reported and never overwritten", async (word, record) => {
  const save = vi.fn();
  const { chat } = scriptedChat("A", { storage: { ...memoryStorage(), load: async () => record, save } });
  await chat.sendMessage("Q");
  expect(chat.getSnapshot().error).toMatchObject({ code: "storage", message: expect.stringContaining(word) });
  expect(texts(chat)).toEqual(["Q", "A"]);
  expect(save).not.toHaveBeenCalled();
});

test("a message sent before the history has loaded is kept, and sent after it", async () => {
  const storage = memoryStorage();
  await scriptedChat("A", { storage }).chat.sendMessage({ text: "1", id: "first" });
  let finishLoad;
  const loadGate = new Promise((resolve) => (finishLoad = resolve));
  const load = (id) => loadGate.then(() => storage.load(id));
  const { chat, model } = scriptedChat("B", { storage: { ...storage, load } });
  void chat.sendMessage({ text: "1", id: "first" });
  const sent = chat.sendMessage("2");
  expect(chat.getSnapshot().queued.map(textIn)).toContain("2");
  finishLoad();
  await sent;
  expect(model.requests.map(({ input }) => input.messages.length)).toEqual([3]);
  expect(texts(await reopenChat({ storage }))).toEqual(["1", "A", "2", "B"]);
});

test("two chats on one record keep each other's messages, even if the storage reports no changes", async () => {
  const storage = { ...memoryStorage(), subscribe: undefined };
  await Promise.all(["1", "2"].map((text) => scriptedChat(`A${text}`, { storage }).chat.sendMessage(text)));
  const chat = await reopenChat({ storage });
  const versions = [0, 1].map((index) => {
    chat.switchBranch(chat.getSnapshot().messages[0].id, index);
    return texts(chat).join();
  });
  expect(versions.sort()).toEqual(["1,A1", "2,A2"]);
});

test("deleting a chat stops its answer, and the chat is not saved again", async () => {
  const storage = memoryStorage();
  const { chat, model } = scriptedChat(["A", { pause: true }], { storage });
  const sent = chat.sendMessage("Q");
  await expect.poll(() => texts(chat)).toEqual(["Q", "A"]);
  await storage.delete("default");
  await sent;
  expect(texts(chat)).toEqual([]);
  expect(await storage.list()).toEqual([]);
  expect(model.requests[0].signal.aborted).toBe(true);
});

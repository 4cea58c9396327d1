import { createChat, memoryStorage } from "octet-chat";
import { scriptedModel } from "octet-chat/testing";
import { expect, test, vi } from "vitest";
import { callsOf, connectTo, lastOf, message, pausing, scriptedChat, shows, textIn, texts } from "../support/chats.ts";
import { sleep } from "../support/streams.ts";
import { installFakeClock } from "./fake-clock.ts";

/** Opens the same stored chat twice, and waits until both copies have loaded. */
async function openTwoTabs(model, options, serverOptions = {}) {
  const shared = {
    ...connectTo(model, { resume: true, ...serverOptions }),
    resume: true,
    storage: memoryStorage(),
    ...options,
  };
  const tabs = [createChat(shared), createChat(shared)];
  for (const tab of tabs) tab.subscribe(() => {});
  for (const tab of tabs) await expect.poll(() => tab.getSnapshot().loading).toBe(false);
  return tabs;
}

test("keeps the text when attach fails, and ignores an attach to a finished answer", async () => {
  for (const status of ["streaming", "done"]) {
    const chat = createChat({
      ...connectTo(scriptedModel("A"), { resume: true }),
      initialMessages: [{ ...message("a", "assistant", "Kept"), status }],
    });
    await chat.attach("x".repeat(32), "a");
    expect(textIn(lastOf(chat))).toBe("Kept");
    expect(lastOf(chat).status).toBe(status === "done" ? "done" : "error");
  }
});

test("keeps the earlier steps of an answer when attaching to its next step", async () => {
  const model = scriptedModel((_, index) => (index ? "Second" : ["First", { tool: "f" }]));
  const options = { ...connectTo(model, { resume: true }), resume: true };
  const first = createChat(options);
  await first.sendMessage("Q");
  const second = createChat({ ...options, initialMessages: first.getSnapshot().messages });
  await first.respondToTool("call_1", 1);
  await second.attach(model.requests[1].headers.get("x-stream-id"), lastOf(first).id);
  expect(texts(second)).toEqual(["Q", "FirstSecond"]);
});

test("queues a message sent from onFinish during a regenerate until the new answer ends", async () => {
  const onFinish = vi.fn().mockImplementationOnce(() => chat.sendMessage("Next"));
  const { chat, model } = scriptedChat(pausing, { onFinish });
  void chat.sendMessage("Q");
  await shows(chat, "Q", "A0");
  const idle = chat.regenerate();
  model.next(2);
  await idle;
  expect(texts(chat)).toEqual(["Q", "A1!", "Next", "A2!"]);
});

test("sends a queued message after the answer that it waited for, not on the visible branch", async () => {
  const { chat, model } = scriptedChat(pausing);
  model.next();
  await chat.sendMessage("Q");
  void chat.regenerate();
  const idle = chat.sendMessage("Next");
  chat.switchBranch(lastOf(chat).id, 0);
  model.next(2);
  await idle;
  expect(texts(chat)).toEqual(["Q", "A1!", "Next", "A2!"]);
});

test.each([0, 1])("shows both tabs as busy while one runs a tool, and aborts it on stop in tab %i", async (index) => {
  installFakeClock();
  const signals = [];
  const model = scriptedModel([{ delay: 30 }, { tool: "f" }]);
  const tabs = await openTwoTabs(model, { tools: { f: (_, { signal }) => new Promise(() => signals.push(signal)) } });
  void tabs[0].sendMessage("Q");
  await expect.poll(() => signals.length).toBe(1);
  await vi.advanceTimersByTimeAsync(100);
  expect(tabs.map((tab) => tab.getSnapshot().status)).toEqual(["streaming", "streaming"]);
  await tabs[index].stop();
  await expect.poll(() => signals[0].aborted).toBe(true);
  for (const tab of tabs) await expect.poll(() => callsOf(lastOf(tab))[0].state).toBe("cancelled");
});

test("lets a second tab wait for a POST that is slow to reach the server", async () => {
  installFakeClock();
  const onError = vi.fn();
  const onRequest = ({ method }) => (method === "POST" ? sleep(1500) : undefined);
  const tabs = await openTwoTabs(scriptedModel("A"), { onError }, { onRequest });
  const idle = tabs[0].sendMessage("Q");
  await vi.advanceTimersByTimeAsync(5000);
  await idle;
  await expect.poll(() => tabs[1].getSnapshot().status).toBe("done");
  expect(onError).not.toHaveBeenCalled();
});

test("calls `headers` again after it fails during a reconnect", async () => {
  const headers = vi.fn().mockResolvedValueOnce({}).mockRejectedValueOnce(new Error("Offline"));
  const connection = connectTo(scriptedModel(["A", { delay: 20 }, "B"]), { resume: true });
  const firstRead = async (response) => new Response((await response.body.getReader().read()).value);
  const fetch = (url, init) => connection.fetch(url, init).then(init.method === "POST" ? firstRead : undefined);
  const chat = createChat({ ...connection, fetch, headers, resume: true });
  await chat.sendMessage("Q");
  expect(texts(chat)).toEqual(["Q", "AB"]);
  expect(headers).toHaveBeenCalledTimes(3);
});

test("saves a message that was queued before the history loaded", async () => {
  const storage = memoryStorage();
  await scriptedChat("A", { storage }).chat.sendMessage("Old");
  const { chat } = scriptedChat(pausing, { storage });
  for (const text of ["1", "2"]) void chat.sendMessage(text);
  await shows(chat, "Old", "A", "1", "A0");
  expect((await storage.load("default")).messages.map((saved) => textIn(saved.message))).toContain("2");
  chat.unqueue(chat.getSnapshot().queued[0].id);
  await chat.stop();
});

test("saves nothing when a chat is only opened", async () => {
  const storage = memoryStorage();
  const options = { storage, initialMessages: [message("hello", "assistant")] };
  const { chat } = scriptedChat("A", options);
  await chat.stop();
  expect(await storage.list()).toEqual([]);
  await chat.sendMessage("Q");
  const save = vi.spyOn(storage, "save");
  const later = scriptedChat("A", options).chat;
  await later.stop();
  expect(texts(later)).toEqual(["hello", "Q", "A"]);
  expect(save.mock.calls).toEqual([]);
});

test("tells the model when a call's arguments are not JSON", async () => {
  const bad = [
    { type: "tool-start", id: "c", name: "f" },
    { type: "tool-args", id: "c", delta: "{bad" },
  ];
  const { chat, model } = scriptedChat((_, index) => (index ? "Sorry" : bad));
  await chat.sendMessage("Q");
  expect(model.requests.map(({ input }) => input.messages.at(-1).content)).toEqual([
    "Q",
    "Error: The arguments are not valid JSON.",
  ]);
});

test("does not restore a removed answer from storage, and clears the error with the chat", async () => {
  const { chat } = scriptedChat([{ error: "Broke" }], { storage: memoryStorage() });
  await chat.sendMessage("Q");
  await chat.regenerate();
  expect(lastOf(chat).branch).toBeUndefined();
  chat.setMessages([]);
  expect(chat.getSnapshot()).toMatchObject({ status: "idle", error: null });
});

test("abandons an upload on stop, and keeps the text", async () => {
  const { chat } = scriptedChat("A", { upload: () => new Promise(() => {}) });
  const sent = chat.sendMessage({ text: "Q", files: [new File(["%PDF-1"], "a")] });
  await Promise.all([chat.stop(), sent]);
  expect(chat.getSnapshot().queued).toMatchObject([{ status: "stopped", parts: [{ text: "Q" }] }]);
});

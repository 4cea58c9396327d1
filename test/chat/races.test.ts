import { createChat, memoryStorage } from "octet-chat";
import { scriptedModel } from "octet-chat/testing";
import { expect, test, vi } from "vitest";
import { callsOf, connectTo, lastOf, message, pausing, scriptedChat, shows, textIn, texts } from "../support/chats.ts";
import { sleep } from "../support/streams.ts";

async function twoTabs(model, options, serverOptions = {}) {
  const shared = {
    ...connectTo(model, { resume: true, ...serverOptions }),
    resume: true,
    storage: memoryStorage(),
    ...options,
  };
  const tabs = [createChat(shared), createChat(shared)];
  for (const tab of tabs) tab.subscribe(() => {});
  await sleep(1);
  return tabs;
}

test("an attach that fails keeps the text, and one to a finished answer changes nothing", async () => {
  for (const status of ["streaming", "done"]) {
    const chat = createChat({
      ...connectTo(scriptedModel("A"), { resume: true }),
      initialMessages: [{ ...message("a", "assistant", "Kept"), status }],
    });
    await chat.attach("x".repeat(32), "a");
    expect([textIn(lastOf(chat)), lastOf(chat).status]).toEqual(["Kept", status === "done" ? "done" : "error"]);
  }
});

test("attach goes on after the earlier steps of an answer", async () => {
  const model = scriptedModel((_, index) => (index ? "Second" : ["First", { tool: "f" }]));
  const options = { ...connectTo(model, { resume: true }), resume: true };
  const first = createChat(options);
  await first.sendMessage("Q");
  const second = createChat({ ...options, initialMessages: first.getSnapshot().messages });
  await first.respondToTool("call_1", 1);
  await second.attach(model.requests[1].headers.get("x-stream-id"), lastOf(first).id);
  expect(texts(second)).toEqual(["Q", "FirstSecond"]);
});

test("a message sent from onFinish during a regenerate waits for the new answer", async () => {
  const onFinish = vi.fn().mockImplementationOnce(() => chat.sendMessage("Next"));
  const { chat, model } = scriptedChat(pausing, { onFinish });
  void chat.sendMessage("Q");
  await shows(chat, "Q", "A0");
  const rested = chat.regenerate();
  model.next(2);
  await rested;
  expect(texts(chat)).toEqual(["Q", "A1!", "Next", "A2!"]);
});

test("a queued message follows the answer that it waited for, not the branch that is showing", async () => {
  const { chat, model } = scriptedChat(pausing);
  model.next();
  await chat.sendMessage("Q");
  void chat.regenerate();
  const rested = chat.sendMessage("Next");
  chat.switchBranch(lastOf(chat).id, 0);
  model.next(2);
  await rested;
  expect(texts(chat)).toEqual(["Q", "A1!", "Next", "A2!"]);
});

test.each([0, 1])("while one tab runs a tool, both are busy, and Stop in tab %i aborts it", async (index) => {
  const signals = [];
  const model = scriptedModel([{ delay: 30 }, { tool: "f" }]);
  const tabs = await twoTabs(model, { tools: { f: (_, { signal }) => new Promise(() => signals.push(signal)) } });
  void tabs[0].sendMessage("Q");
  await expect.poll(() => signals.length).toBe(1);
  await sleep(100);
  expect(tabs.map((tab) => tab.getSnapshot().status)).toEqual(["streaming", "streaming"]);
  await tabs[index].stop();
  await expect
    .poll(() => [signals[0].aborted, ...tabs.map((tab) => callsOf(lastOf(tab))[0].state)])
    .toEqual([true, "cancelled", "cancelled"]);
});

test("a second tab waits for a POST that is slow to arrive", async () => {
  const onError = vi.fn();
  const onRequest = ({ method }) => (method === "POST" ? sleep(1500) : undefined);
  const tabs = await twoTabs(scriptedModel("A"), { onError }, { onRequest });
  await tabs[0].sendMessage("Q");
  await expect.poll(() => tabs[1].getSnapshot().status).toBe("done");
  expect(onError).not.toHaveBeenCalled();
});

test("headers that fail during a reconnect are asked again", async () => {
  const headers = vi.fn().mockResolvedValueOnce({}).mockRejectedValueOnce(new Error("Offline"));
  const connection = connectTo(scriptedModel(["A", { delay: 20 }, "B"]), { resume: true });
  const firstRead = async (response) => new Response((await response.body.getReader().read()).value);
  const fetch = (url, init) => connection.fetch(url, init).then(init.method === "POST" ? firstRead : undefined);
  const chat = createChat({ ...connection, fetch, headers, resume: true });
  await chat.sendMessage("Q");
  expect([texts(chat), headers.mock.calls.length]).toEqual([["Q", "AB"], 3]);
});

test("a message queued before the history has loaded is saved while it waits", async () => {
  const storage = memoryStorage();
  await scriptedChat("A", { storage }).chat.sendMessage("Old");
  const { chat } = scriptedChat(pausing, { storage });
  for (const text of ["1", "2"]) void chat.sendMessage(text);
  await shows(chat, "Old", "A", "1", "A0");
  expect((await storage.load("default")).messages.map((saved) => textIn(saved.message))).toContain("2");
  chat.unqueue(chat.getSnapshot().queued[0].id);
  await chat.stop();
});

test("a visit alone saves no chat, and changes none", async () => {
  const storage = memoryStorage();
  const options = { storage, initialMessages: [message("hello", "assistant")] };
  const { chat } = scriptedChat("A", options);
  await chat.stop();
  expect(await storage.list()).toEqual([]);
  await chat.sendMessage("Q");
  const save = vi.spyOn(storage, "save");
  const later = scriptedChat("A", options).chat;
  await later.stop();
  expect([texts(later), save.mock.calls]).toEqual([["hello", "Q", "A"], []]);
});

test("arguments that are not JSON go back to the model", async () => {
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

test("clearing the chat clears its error, and a removed answer does not come back from storage", async () => {
  const { chat } = scriptedChat([{ error: "Broke" }], { storage: memoryStorage() });
  await chat.sendMessage("Q");
  await chat.regenerate();
  expect(lastOf(chat).branch).toBeUndefined();
  chat.setMessages([]);
  expect(chat.getSnapshot()).toMatchObject({ status: "idle", error: null });
});

test("Stop gives up an upload, and keeps the text", async () => {
  const { chat } = scriptedChat("A", { upload: () => new Promise(() => {}) });
  const sent = chat.sendMessage({ text: "Q", files: [new File(["%PDF-1"], "a")] });
  await Promise.all([chat.stop(), sent]);
  expect(chat.getSnapshot().queued).toMatchObject([{ status: "stopped", parts: [{ text: "Q" }] }]);
});

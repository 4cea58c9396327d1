import { AIStreamError, createChat } from "octet-chat";
import { expect, test, vi } from "vitest";
import { connectTo, lastOf, message, pausing, scriptedChat, shows, textIn, texts } from "../support/chats.ts";
import { sleep } from "../support/streams.ts";

const numbered = (_, index) => `A${index}`;

test("posts OpenAI's format beside the body, under the ids that the messages keep", async () => {
  const body = async ({ chatId, messages, answerId }) => ({ ids: [chatId, messages.at(-1).id, answerId] });
  const { chat, model } = scriptedChat(numbered, {
    id: "c",
    body,
    headers: async () => ({ "x-a": "1" }),
    initialMessages: [message("s", "system")],
  });
  const sent = chat.sendMessage("Q");
  const ids = chat.getSnapshot().messages.map(({ id }) => id);
  expect(chat.getSnapshot().status).toBe("connecting");
  await sent;
  expect(model.requests[0].input).toEqual({
    ids: ["c", ids[1], ids[2]],
    messages: [
      { role: "system", content: "s" },
      { role: "user", content: "Q" },
    ],
  });
  expect(model.requests[0].headers.get("x-a")).toBe("1");
  expect(chat.getSnapshot()).toMatchObject({ status: "done", messages: ids.map((id) => ({ id })) });
});

test("regenerating and editing add branches, and each branch remembers its way down", async () => {
  const { chat, model } = scriptedChat(numbered);
  await chat.sendMessage("Q");
  await chat.regenerate();
  expect(model.requests.map(({ headers }) => headers.get("cache-control"))).toEqual([null, "no-cache"]);
  expect(lastOf(chat).branch).toEqual({ index: 1, count: 2 });
  chat.switchBranch(lastOf(chat).id, 0);
  await chat.sendMessage("More");
  await chat.edit(chat.getSnapshot().messages[0].id, "Edited");
  expect(texts(chat)).toEqual(["Edited", "A3"]);
  chat.switchBranch(chat.getSnapshot().messages[0].id, 0);
  expect(texts(chat)).toEqual(["Q", "A0", "More", "A2"]);
});

test("a message sent while busy waits in view, can be taken back, and goes when the answer ends", async () => {
  const { chat, model } = scriptedChat(pausing);
  const all = ["1", "2", "3"].map((text) => chat.sendMessage(text));
  expect(chat.getSnapshot().queued.map(textIn)).toEqual(["2", "3"]);
  chat.unqueue(chat.getSnapshot().queued[0].id);
  model.next(2);
  await all[0];
  expect(texts(chat)).toEqual(["1", "A0!", "3", "A1!"]);
});

test("an empty message is not sent, and one with an id only once", async () => {
  const { chat } = scriptedChat(numbered);
  for (const input of [" \n", { text: "Q", id: "once" }, { text: "Q", id: "once" }]) await chat.sendMessage(input);
  expect(texts(chat)).toEqual(["Q", "A0"]);
});

test("after a failure the question and the partial answer stay, and regenerate retries", async () => {
  const [onFinish, onError] = [vi.fn(), vi.fn()];
  const { chat } = scriptedChat((_, index) => (index ? "Whole" : ["Half", { error: "Broke" }]), { onFinish, onError });
  await chat.sendMessage("Q");
  expect(chat.getSnapshot()).toMatchObject({ status: "error", error: expect.any(AIStreamError) });
  expect(JSON.parse(JSON.stringify(lastOf(chat)))).toMatchObject({
    status: "error",
    error: { message: "Broke" },
    parts: [{ text: "Half" }],
  });
  await chat.regenerate();
  expect(chat.getSnapshot()).toMatchObject({ status: "done", error: null });
  expect(onFinish.mock.calls.map(([one]) => textIn(one))).toEqual(["Half", "Whole"]);
  expect(onError).toHaveBeenCalledTimes(1);
});

test("a body that throws is an error, and an answer of which nothing came leaves no branch", async () => {
  const body = vi.fn().mockRejectedValueOnce(new Error("No token"));
  const { chat } = scriptedChat("A", { body });
  await chat.sendMessage("Q");
  expect(chat.getSnapshot().error.message).toBe("No token");
  await chat.regenerate();
  expect(lastOf(chat).branch).toBeUndefined();
});

test("stop aborts the model, keeps what came, and finishes once", async () => {
  const onFinish = vi.fn();
  const { chat, model } = scriptedChat(pausing, { onFinish });
  void chat.sendMessage("Q");
  await shows(chat, "Q", "A0");
  await chat.stop();
  model.next();
  await sleep(20);
  expect(model.requests[0].signal.aborted).toBe(true);
  expect(onFinish.mock.calls).toMatchObject([[{ status: "stopped", parts: [{ text: "A0" }] }]]);
  expect(lastOf(chat).usage).toBeUndefined();
});

test("a callback may send or throw", async () => {
  vi.spyOn(console, "error").mockImplementation(() => {});
  const onFinish = vi.fn().mockImplementationOnce(() => chat.sendMessage("Next"));
  const { chat } = scriptedChat(numbered, { onFinish, onEvent: () => JSON.parse("{") });
  await chat.sendMessage("Q");
  expect(texts(chat)).toEqual(["Q", "A0", "Next", "A1"]);
});

test("older messages can be put in front during a run, and versions move with their message", async () => {
  const { chat, model } = scriptedChat(pausing);
  model.next();
  await chat.sendMessage("Q");
  const edited = chat.edit(chat.getSnapshot().messages[0].id, "Q2");
  await shows(chat, "Q2", "A1");
  const stale = chat.getSnapshot().messages;
  chat.setMessages([message("old", "user"), message("older", "assistant"), ...stale]);
  model.next();
  await edited;
  expect(texts(chat)).toEqual(["old", "older", "Q2", "A1!"]);
  chat.switchBranch(stale[0].id, 0);
  expect(texts(chat)).toEqual(["old", "older", "Q", "A0!"]);
});

test("clearing the chat ends its run, and nothing comes back", async () => {
  const { chat, model } = scriptedChat(pausing);
  void chat.sendMessage("Q");
  await shows(chat, "Q", "A0");
  chat.setMessages([]);
  model.next();
  await sleep(20);
  expect(texts(chat)).toEqual([]);
  expect(model.requests[0].signal.aborted).toBe(true);
});

test("data replaces in place, metadata merges, and what did not change keeps its identity", async () => {
  const data = (value) => ({ type: "data", name: "p", id: "1", data: value });
  const metadata = (fields) => ({ type: "metadata", metadata: fields });
  const { chat, model } = scriptedChat([
    { reasoning: "R" },
    data(1),
    metadata({ a: 1 }),
    "A",
    { pause: true },
    data(2),
    metadata({ b: 2 }),
    "B",
  ]);
  const sent = chat.sendMessage("Q");
  await shows(chat, "Q", "A");
  const before = chat.getSnapshot();
  model.next();
  await sent;
  const after = chat.getSnapshot();
  expect(lastOf(chat)).toMatchObject({
    metadata: { a: 1, b: 2 },
    parts: [{ durationMs: expect.any(Number) }, { data: 2 }, { text: "AB" }],
  });
  expect(before.messages[1].parts).toMatchObject([{}, { data: 1 }, { text: "A" }]);
  expect(after.messages[0]).toBe(before.messages[0]);
  expect(after.messages[1].parts[0]).toBe(before.messages[1].parts[0]);
  expect(after.queued).toBe(before.queued);
});

test("reading and callbacks go on when no timer fires, as in a hidden tab", async () => {
  const onFinish = vi.fn();
  const chat = createChat({
    onFinish,
    ...connectTo(async function* () {
      for (const delta of "abc") yield { type: "text", delta };
    }),
  });
  vi.useFakeTimers({ toFake: ["setTimeout"] });
  await chat.sendMessage("Q");
  vi.useRealTimers();
  expect(textIn(onFinish.mock.calls[0][0])).toBe("abc");
});

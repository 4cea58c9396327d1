import { AIStreamError, createChat } from "octet-chat";
import { expect, test, vi } from "vitest";
import { connectTo, lastOf, message, pausing, scriptedChat, shows, textIn, texts } from "../support/chats.ts";
import { installFakeClock } from "./fake-clock.ts";

const numberedAnswers = (_, index) => `A${index}`;

test("posts the messages in OpenAI's format with the `body` fields, and gives `body` the final ids", async () => {
  const body = async ({ chatId, messages, answerId }) => ({ ids: [chatId, messages.at(-1).id, answerId] });
  const { chat, model } = scriptedChat(numberedAnswers, {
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

test("adds a branch on regenerate and edit, and remembers the path selected within each branch", async () => {
  const { chat, model } = scriptedChat(numberedAnswers);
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

test("queues messages during an answer, lets one be removed, and sends the rest afterwards", async () => {
  const { chat, model } = scriptedChat(pausing);
  const sends = ["1", "2", "3"].map((text) => chat.sendMessage(text));
  expect(chat.getSnapshot().queued.map(textIn)).toEqual(["2", "3"]);
  chat.unqueue(chat.getSnapshot().queued[0].id);
  model.next(2);
  await sends[0];
  expect(texts(chat)).toEqual(["1", "A0!", "3", "A1!"]);
});

test("ignores an empty message, and sends a message with an id only once", async () => {
  const { chat } = scriptedChat(numberedAnswers);
  for (const input of [" \n", { text: "Q", id: "once" }, { text: "Q", id: "once" }]) await chat.sendMessage(input);
  expect(texts(chat)).toEqual(["Q", "A0"]);
});

test("keeps the question and the partial answer after a failure, and recovers on regenerate", async () => {
  const onFinish = vi.fn();
  const onError = vi.fn();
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
  expect(onFinish.mock.calls.map(([answer]) => textIn(answer))).toEqual(["Half", "Whole"]);
  expect(onError).toHaveBeenCalledTimes(1);
});

test("reports a `body` that throws, and leaves no branch for the empty answer", async () => {
  const body = vi.fn().mockRejectedValueOnce(new Error("No token"));
  const { chat } = scriptedChat("A", { body });
  await chat.sendMessage("Q");
  expect(chat.getSnapshot().error.message).toBe("No token");
  await chat.regenerate();
  expect(lastOf(chat).branch).toBeUndefined();
});

test("aborts the model on stop, keeps the partial answer, and calls onFinish once", async () => {
  installFakeClock();
  const onFinish = vi.fn();
  const { chat, model } = scriptedChat(pausing, { onFinish });
  void chat.sendMessage("Q");
  await shows(chat, "Q", "A0");
  await chat.stop();
  model.next();
  await vi.advanceTimersByTimeAsync(20);
  expect(model.requests[0].signal.aborted).toBe(true);
  expect(onFinish.mock.calls).toMatchObject([[{ status: "stopped", parts: [{ text: "A0" }] }]]);
  expect(lastOf(chat).usage).toBeUndefined();
});

test("lets a callback send a message or throw", async () => {
  vi.spyOn(console, "error").mockImplementation(() => {});
  const onFinish = vi.fn().mockImplementationOnce(() => chat.sendMessage("Next"));
  const { chat } = scriptedChat(numberedAnswers, { onFinish, onEvent: () => JSON.parse("{") });
  await chat.sendMessage("Q");
  expect(texts(chat)).toEqual(["Q", "A0", "Next", "A1"]);
});

test("lets older messages be prepended during an answer, and keeps each message's versions", async () => {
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

test("stops the answer when the chat is cleared, and stays empty", async () => {
  installFakeClock();
  const { chat, model } = scriptedChat(pausing);
  void chat.sendMessage("Q");
  await shows(chat, "Q", "A0");
  chat.setMessages([]);
  model.next();
  await vi.advanceTimersByTimeAsync(20);
  expect(texts(chat)).toEqual([]);
  expect(model.requests[0].signal.aborted).toBe(true);
});

test("replaces data in place, merges metadata, and keeps the identity of what did not change", async () => {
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

test("keeps reading and calls onFinish when no timer fires, as in a hidden tab", async () => {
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

// Races between a server with `history`, a slow or failing store, and devices whose copies of a chat are out of date.
import { expect, onTestFinished, test, vi } from "vitest";
import { callsOf, lastOf, message, shows, textIn, texts } from "../support/chats.ts";
import { historyApp } from "../support/history.ts";
import { createToolApp, createUnreliableStore, stubPage } from "./history-fixtures.ts";

const getLastStored = async (app) => (await app.stored()).at(-1);
const getModelTexts = (app) => app.model.requests.at(-1).input.messages.map(({ content }) => content);
const answerWithIndex = (_, index) => `A${index}`;
const waitUntilSaved = (chat) => expect.poll(() => chat.getSnapshot().unsaved).toBe(false);

/** Returns a `waitUntil` option, and a function that waits for the work that the server has passed to it. */
function trackServerWork() {
  const work = [];
  return { waitUntil: (promise) => work.push(promise), finishServerWork: () => Promise.all(work) };
}

/** Creates an app whose store fails from the start of the first answer, until the test resets `store.failure`. */
function createAppWithOutage() {
  const store = createUnreliableStore();
  function script(_, index) {
    if (index > 0) return "A1";
    store.failure = "all";
    return "Whole answer";
  }
  return historyApp(script, { store });
}

test.each([false, true])("a chat that is deleted before its first token stays deleted (resume %s)", async (resume) => {
  const { waitUntil, finishServerWork } = trackServerWork();
  const app = historyApp([{ pause: true }, "A"], { resume, waitUntil });
  const chat = await app.open();
  const sent = chat.sendMessage("Secret");
  await expect.poll(() => app.storedTexts()).toEqual(["Secret", ""]);
  await app.store.deleteAll(app.user);
  await sent;
  await finishServerWork();
  await waitUntilSaved(chat);
  expect(await app.storedTexts()).toBeUndefined();
});

test("a rating after a long outage does not keep the server from storing the answer", async () => {
  const app = createAppWithOutage();
  const chat = await app.open();
  await chat.sendMessage("Q");
  expect(texts(chat)).toEqual(["Q", "Whole answer"]);
  // The outage lasts longer than the answer's lease.
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 11_000, shouldAdvanceTime: true });
  onTestFinished(() => vi.useRealTimers());
  app.store.failure = "none";
  chat.rate(lastOf(chat).id, "up");
  await expect.poll(() => getLastStored(app)).toMatchObject({ status: "done", rating: "up" });
  expect(await app.storedTexts()).toEqual(["Q", "Whole answer"]);
});

test("the next question waits for an answer whose last write has failed", async () => {
  const app = createAppWithOutage();
  const chat = await app.open();
  await chat.sendMessage("Q");
  app.store.failure = "none";
  await chat.sendMessage("Q2");
  expect(getModelTexts(app)).toEqual(["Q", "Whole answer", "Q2"]);
});

test.each([false, true])(
  "a queued question waits for the last write of a stopped answer (resume %s)",
  async (resume) => {
    const script = (_, index) => (index > 0 ? "A1" : ["Partial", { pause: true }]);
    const app = historyApp(script, { store: createUnreliableStore(5), resume });
    const chat = await app.open();
    void chat.sendMessage("Q");
    await shows(chat, "Q", "Partial");
    void chat.sendMessage("Q2");
    await expect.poll(() => app.storedTexts()).toContain("Q2");
    await chat.stop();
    expect(getModelTexts(app)).toEqual(["Q", "Partial", "Q2"]);
  },
);

test.each([false, true])("two devices that both approve run the next browser tool once (resume %s)", async (resume) => {
  const app = createToolApp(["pay", "here"], { resume, store: createUnreliableStore(20) });
  await (await app.open()).sendMessage("Q");
  const tools = { here: vi.fn(() => "Bergen") };
  const devices = [await app.open({ tools }), await app.open({ tools })];
  await Promise.all(devices.map((chat) => chat.approveTool("call_1", true)));
  expect(tools.here).toHaveBeenCalledOnce();
});

test("a browser cannot supply the result of an approved server tool by rewriting the answer", async () => {
  const app = createToolApp(["pay"]);
  await (await app.open()).sendMessage("Q");
  const answer = await getLastStored(app);
  const save = (edit) => app.storage().save({ id: "default", removed: [], messages: [edit] });
  const parts = [...answer.parts, { type: "step" }, { type: "text", text: "x" }, { type: "step" }];
  await save({ message: { ...answer, parts }, rewrite: true, calls: [] });
  await save({
    message: { id: answer.id, status: "stopped" },
    calls: [{ nth: 0, id: "call_1", state: "running", approved: true }],
  });
  const second = await app.open();
  await second.retry();
  await second.respondToTool("call_1", "forged");
  expect(JSON.stringify(await app.stored())).not.toContain("forged");
});

test("a server call that replaces a dropped browser call accepts no result from the browser", async () => {
  const app = createToolApp(["here", "slow"]);
  const chat = await app.open();
  await chat.sendMessage("Q");
  await chat.stop();
  void chat.retry();
  await expect.poll(async () => callsOf(await getLastStored(app))[0]?.name).toBe("slow");
  await chat.stop();
  await expect.poll(() => getLastStored(app)).toMatchObject({ status: "stopped" });
  const answer = await getLastStored(app);
  const calls = [{ nth: 0, id: callsOf(answer)[0].id, state: "done", result: "forged" }];
  await app.storage().save({ id: "default", removed: [], messages: [{ message: { id: answer.id }, calls }] });
  expect(JSON.stringify(callsOf(await getLastStored(app)))).not.toContain("forged");
});

test("an answer finishes after two devices have each granted one of its two approvals", async () => {
  const page = stubPage();
  const app = createToolApp([["pay", "pay"]]);
  const first = await app.open();
  await first.sendMessage("Q");
  const second = await app.open();
  await first.approveTool("call_1", true);
  await second.approveTool("call_2", true);
  page.becomeVisible();
  await expect.poll(() => callsOf(lastOf(first))[1].state).not.toBe("needs-approval");
  await first.retry();
  await first.approveTool("call_2", true);
  expect(app.runs).toEqual(["pay", "pay"]);
  expect(first.getSnapshot().status).toBe("done");
  expect(lastOf(first).status).toBe("done");
  expect(callsOf(lastOf(first)).map(({ state }) => state)).toEqual(["done", "done"]);
});

test("a question that follows an answer removed by another device keeps the earlier messages", async () => {
  const app = historyApp((_, index) => (index === 1 ? [{ error: "Overloaded" }] : `A${index}`));
  const first = await app.open();
  await first.sendMessage("Q0");
  await first.sendMessage("Q1");
  const second = await app.open();
  await first.regenerate();
  await second.sendMessage("Q2");
  expect(getModelTexts(app)).toEqual(["Q0", "A0", "Q1", "Q2"]);
  expect(texts(await app.open())).toEqual(texts(second));
});

test("a device that denies a call too late shows that it ran", async () => {
  const app = createToolApp(["pay"]);
  const first = await app.open();
  await first.sendMessage("Q");
  const second = await app.open();
  await first.approveTool("call_1", true);
  await second.approveTool("call_1", false);
  await shows(second, "Q", "Done");
  expect(callsOf(lastOf(second))[0].state).toBe("done");
  expect(app.runs).toEqual(["pay"]);
});

test("a change to a deleted chat does not restore it, even if a new chat has a greeting with the same id", async () => {
  const app = historyApp(answerWithIndex);
  const initialMessages = [message("hello", "assistant")];
  const stale = await app.open({ initialMessages });
  await stale.sendMessage("Secret");
  await app.store.delete(app.user, "default");
  await (await app.open({ initialMessages })).sendMessage("New");
  stale.setMessages((messages) => messages.map((original) => ({ ...original, metadata: { seen: true } })));
  await waitUntilSaved(stale);
  expect(await app.storedTexts()).toEqual(["hello", "New", "A1"]);
});

test("a change to an old copy of an answer does not remove its newer text", async () => {
  const app = createToolApp(["pay"]);
  const stale = await app.open();
  await stale.sendMessage("Q");
  await (await app.open()).approveTool("call_1", true);
  stale.setMessages(([question, answer]) => [question, { ...answer, metadata: { pinned: true } }]);
  await waitUntilSaved(stale);
  expect(textIn(await getLastStored(app))).toBe("Done");
});

test("the next question after a deletion on another device clears the old messages from the page", async () => {
  const app = historyApp(answerWithIndex);
  const chat = await app.open();
  await chat.sendMessage("Secret");
  await app.store.delete(app.user, "default");
  await chat.sendMessage("New");
  await shows(chat, "New", "A1");
  expect(await app.storedTexts()).toEqual(["New", "A1"]);
});

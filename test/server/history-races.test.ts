// A slow store, and devices that have not heard of each other.
import { memoryChats, withTools } from "octet-chat/server";
import { expect, test, vi } from "vitest";
import { callsOf, lastOf, message, textIn, texts } from "../support/chats.ts";
import { historyApp } from "../support/history.ts";
import { sleep } from "../support/streams.ts";

const last = async (app) => (await app.stored()).at(-1);
const sent = (app) => app.model.requests.at(-1).input.messages.map((m) => m.content);
function page() {
  const p = new EventTarget();
  for (const m of ["addEventListener", "removeEventListener"]) vi.stubGlobal(m, p[m].bind(p));
  return () => p.dispatchEvent(new Event("visibilitychange"));
}
function flaky(ms = 0) {
  const inner = memoryChats();
  const gate =
    (name) =>
    async (...a) => {
      if (store.down) throw new Error("Down");
      if (ms) await sleep(ms);
      return inner[name](...a);
    };
  const store = { ...inner, down: false, read: gate("read"), write: gate("write"), load: gate("load") };
  return store;
}
function toolApp(calls, options = {}) {
  const runs = [];
  const tools = {
    pay: { needsApproval: true, execute: () => (runs.push("pay"), "Paid") },
    look: { execute: () => (runs.push("look"), "Seen") },
    slow: { execute: () => new Promise(() => {}) },
    here: {},
  };
  const script = (_, n) =>
    calls[n] ? [calls[n]].flat().map((t) => (typeof t === "string" ? { tool: t } : t)) : "Done";
  return { runs, ...historyApp(script, { wrap: (m) => withTools(m, { tools }), ...options }) };
}

test.each([false, true])("a chat that is deleted before its first token stays deleted (resume %s)", async (resume) => {
  const app = historyApp([{ pause: true }, "A"], { resume });
  const chat = await app.open();
  const done = chat.sendMessage("Secret");
  await expect.poll(() => app.storedTexts()).toEqual(["Secret", ""]);
  await app.store.deleteAll(app.user);
  await done;
  await sleep(300);
  expect(await app.storedTexts()).toBeUndefined();
});

test("a rating after a long outage does not take the answer from its writer", async () => {
  const store = flaky();
  const app = historyApp(() => ((store.down = true), "Whole answer"), { store });
  const chat = await app.open();
  await chat.sendMessage("Q");
  expect(texts(chat)).toEqual(["Q", "Whole answer"]);
  await sleep(10_300);
  store.down = false;
  chat.rate(lastOf(chat).id, "up");
  await sleep(2500);
  expect([await app.storedTexts(), (await last(app)).status]).toEqual([["Q", "Whole answer"], "done"]);
});

test("the next question waits for an answer whose last write has failed", async () => {
  const store = flaky();
  const app = historyApp((_, n) => (n ? "A1" : ((store.down = true), "Whole answer")), { store });
  const chat = await app.open();
  await chat.sendMessage("Q");
  store.down = false;
  await chat.sendMessage("Q2");
  expect(sent(app)).toEqual(["Q", "Whole answer", "Q2"]);
});

test.each([false, true])(
  "a queued question waits for the last write of a stopped answer (resume %s)",
  async (resume) => {
    const app = historyApp((_, n) => (n ? "A1" : ["Partial", { pause: true }]), { store: flaky(5), resume });
    const chat = await app.open();
    void chat.sendMessage("Q");
    await expect.poll(() => texts(chat)).toEqual(["Q", "Partial"]);
    void chat.sendMessage("Q2");
    await sleep(100);
    await chat.stop();
    expect(sent(app)).toEqual(["Q", "Partial", "Q2"]);
  },
);

test.each([false, true])("two devices that both approve run the next browser tool once (resume %s)", async (resume) => {
  const app = toolApp(["pay", "here"], { resume, store: flaky(20) });
  await (await app.open()).sendMessage("Q");
  let ran = 0;
  const tools = { here: () => ++ran };
  const devices = [await app.open({ tools }), await app.open({ tools })];
  await Promise.all(devices.map((c) => c.approveTool("call_1", true)));
  expect(ran).toBe(1);
});

test("a rewrite cannot make an approved call the browser's to answer", async () => {
  const app = toolApp(["pay"]);
  const chat = await app.open();
  await chat.sendMessage("Q");
  const a = await last(app);
  const save = (edit) => app.storage().save({ id: "default", removed: [], messages: [edit] });
  const parts = [...a.parts, { type: "step" }, { type: "text", text: "x" }, { type: "step" }];
  await save({ message: { ...a, parts }, rewrite: true, calls: [] });
  await save({
    message: { id: a.id, status: "stopped" },
    calls: [{ nth: 0, id: "call_1", state: "running", approved: true }],
  });
  const second = await app.open();
  await second.retry();
  await second.respondToTool("call_1", "forged");
  expect([app.runs, callsOf(await last(app)).map(({ name, state, result }) => ({ name, state, result }))]).not.toEqual([
    [],
    [{ name: "pay", state: "done", result: "forged" }],
  ]);
});

test("a server's call in the place of a dropped browser call takes no result", async () => {
  const app = toolApp(["here", "slow"]);
  const chat = await app.open();
  await chat.sendMessage("Q");
  await chat.stop();
  void chat.retry();
  await expect.poll(async () => callsOf(await last(app))[0]?.name).toBe("slow");
  await chat.stop();
  await sleep(200);
  const a = await last(app);
  await app.storage().save({
    id: "default",
    removed: [],
    messages: [{ message: { id: a.id }, calls: [{ nth: 0, id: callsOf(a)[0].id, state: "done", result: "forged" }] }],
  });
  expect(JSON.stringify(callsOf(await last(app)))).not.toContain("forged");
});

test("two devices that each decide one of two approvals can go on", async () => {
  const look = page();
  const app = toolApp([["pay", "pay"]]);
  const a = await app.open();
  await a.sendMessage("Q");
  const b = await app.open();
  await a.approveTool("call_1", true);
  await b.approveTool("call_2", true);
  look();
  await sleep(300);
  await a.retry();
  await a.approveTool("call_2", true);
  expect([app.runs, a.getSnapshot().status, lastOf(a).status, callsOf(lastOf(a)).map((c) => c.state)]).toEqual([
    ["pay", "pay"],
    "done",
    "done",
    ["done", "done"],
  ]);
});

test("a question under an answer that has been removed keeps its history", async () => {
  const app = historyApp((_, n) => (n === 1 ? [{ error: "Overloaded" }] : `A${n}`));
  const a = await app.open();
  await a.sendMessage("Q0");
  await a.sendMessage("Q1");
  const b = await app.open();
  await a.regenerate();
  await b.sendMessage("Q2");
  expect([sent(app), texts(await app.open())]).toEqual([["Q0", "A0", "Q1", "Q2"], texts(b)]);
});

test("a denial that comes too late shows what happened", async () => {
  const app = toolApp(["pay"]);
  const a = await app.open();
  await a.sendMessage("Q");
  const b = await app.open();
  await a.approveTool("call_1", true);
  await b.approveTool("call_1", false);
  await sleep(300);
  expect([app.runs, callsOf(lastOf(b))[0].state, textIn(lastOf(b))]).toEqual([["pay"], "done", "Done"]);
});

test("a greeting with a fixed id does not hide a deletion", async () => {
  const app = historyApp((_, n) => `A${n}`);
  const initialMessages = [message("hello", "assistant")];
  const a = await app.open({ initialMessages });
  await a.sendMessage("Secret");
  await app.store.delete(app.user, "default");
  await (await app.open({ initialMessages })).sendMessage("New");
  a.setMessages((all) => all.map((m) => ({ ...m, metadata: { seen: true } })));
  await sleep(300);
  expect(await app.storedTexts()).not.toContain("Secret");
});

test("a change to an old copy keeps what the answer has gained", async () => {
  const app = toolApp(["pay"]);
  const a = await app.open();
  await a.sendMessage("Q");
  const b = await app.open();
  await b.approveTool("call_1", true);
  a.setMessages(([q, m]) => [q, { ...m, metadata: { pinned: true } }]);
  await sleep(300);
  expect(textIn(await last(app))).toBe("Done");
});

test("the next question after a deletion elsewhere clears the page", async () => {
  const app = historyApp((_, n) => `A${n}`);
  const a = await app.open();
  await a.sendMessage("Secret");
  await app.store.delete(app.user, "default");
  await a.sendMessage("New");
  await sleep(500);
  expect(texts(a)).toEqual(await app.storedTexts());
});

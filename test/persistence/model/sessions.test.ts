import { createHash, createHmac } from "node:crypto";
import fc from "fast-check";
import { afterEach, beforeAll, beforeEach, expect, test, vi } from "vitest";
import { callsOf, lastOf, textIn } from "../../support/chats.ts";
import { historyApp } from "../../support/history.ts";
import { createWorld, pass } from "./world.ts";

const RUNS = Number(process.env.RUNS ?? 150);
const NEEDS = [
  "",
  "server",
  "guarded",
  "browser",
  "user",
  "server browser",
  "browser guarded server",
  "guarded user browser",
];

// Its saver loads late, by the real clock.
beforeAll(() =>
  historyApp("A")
    .open()
    .then(() => {}),
);
beforeEach(() => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] });
  // The same results, without the thread pool, whose timing no seed decides.
  vi.spyOn(crypto.subtle, "digest").mockImplementation(async (_, bytes) => createHash("sha256").update(bytes).digest());
  vi.spyOn(crypto.subtle, "importKey").mockImplementation(async (_, key) => key);
  vi.spyOn(crypto.subtle, "sign").mockImplementation(async (_, key, bytes) =>
    createHmac("sha256", key).update(bytes).digest(),
  );
  vi.spyOn(Math, "random").mockReturnValue(0.5);
});
afterEach(() => vi.useRealTimers());

const isBusy = (chat) => /connecting|streaming/.test(chat.getSnapshot().status);
const waitingCall = (chat, state) => callsOf(lastOf(chat) ?? { parts: [] }).find((call) => call.state === state)?.id;
// Keys are sorted. To a server that keeps the chat, a lost connection is a stop.
const comparable = (keptIn) => (key, value) => {
  if (key === "durationMs" || (keptIn === "server" && key === "error")) return undefined;
  if (keptIn === "server" && key === "status" && value === "error") return "stopped";
  return value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value;
};
const screenOf = (keptIn) => (chat) => {
  const { messages, queued } = chat.getSnapshot();
  return JSON.parse(JSON.stringify({ messages, queued }, comparable(keptIn)));
};

function expectValid(messages) {
  let open = [];
  for (const { role, content, tool_calls = [], tool_call_id } of messages) {
    if (role === "tool") expect(tool_call_id).toBe(open.shift());
    else {
      expect(open).toEqual([]);
      open = tool_calls.map(({ id }) => id);
    }
    expect(content?.trim() || tool_calls.length).toBeTruthy();
  }
  expect([open, messages.at(-1).role]).toEqual([[], expect.not.stringMatching("assistant")]);
}

async function session(keptIn, resume: boolean, steps) {
  vi.clearAllTimers();
  const world = createWorld(resume, keptIn);
  const { network, disk } = world;
  const onScreen = screenOf(keptIn);
  // The model of the chat: all that the user has written.
  const written = [];
  const write = (n) => written[written.push(`Q${written.length} ${NEEDS[n % NEEDS.length]}`.trim()) - 1];
  let [chat] = world.tabs;

  async function calmDown() {
    network.state = disk.state = "up";
    await pass(25_000);
    for (let waits = 0; world.tabs.some(isBusy) && waits < 5; waits++) await pass(25_000);
    if (keptIn === "browser") return;
    world.lookAgain();
    await pass(3000);
  }

  const actions = {
    send: (n) => void chat.sendMessage(write(n)),
    stop: () => void chat.stop(),
    retry: () => void chat.retry(),
    regenerate: () => void chat.regenerate(),
    edit(n, picked) {
      if (picked?.role === "user") void chat.edit(picked.id, write(n));
    },
    decide(n) {
      void chat.approveTool(waitingCall(chat, "needs-approval"), n % 3 > 0);
      void chat.respondToTool(waitingCall(chat, "ready"), "Answer");
    },
    switch: (n, picked) => picked && chat.switchBranch(picked.id, n % 2),
    async reload() {
      // What storage has never let the page read cannot be written as the page goes.
      if (world.page.unread.size || keptIn === "server") await calmDown();
      chat = world.reload();
    },
    async otherTab(n) {
      // A tab can act only on what it has heard, and without `resume` it cannot tell a running answer from a dead one.
      if (disk.state !== "up" || !resume || n % 2 || keptIn === "server") await calmDown();
      else await pass(800);
      chat = world.tabs.find((tab) => tab !== chat) ?? world.openTab();
    },
    network(n) {
      network.state = ["up", "up", "down", "slow", "deaf", "signed out"][n % 6];
      if (n % 6 > 1) network.cut();
    },
    storage: (n) => (disk.state = ["up", "down", "slow", "unsure"][n % 4]),
    provider: (n) => world.faults.push(n),
  };

  for (const [name, n, ms] of steps) {
    const { messages } = chat.getSnapshot();
    await actions[name](n, messages[n % messages.length]);
    await pass(ms);
    expect(world.runs, "no tool runs twice").toEqual([...new Set(world.runs)]);
  }

  world.faults.length = 0;
  await calmDown();
  const [seen, lastUsed] = [world.tabs.map(onScreen), world.tabs.indexOf(chat)];
  chat = world.reload();
  await pass(100);
  const isSame = (tab) => JSON.stringify(tab) === JSON.stringify(onScreen(chat));
  expect(onScreen(chat), "a reload shows what was on screen").toEqual(seen.find(isSame) ?? seen[lastUsed]);

  void chat.sendMessage(write(0));
  for (let turn = 0; turn <= written.length && (isBusy(chat) || chat.getSnapshot().queued.length); turn++) {
    await pass(2000);
    // The queue waits while a call waits for the user.
    if (chat.getSnapshot().status === "waiting") void chat.stop();
  }
  expect([chat.getSnapshot().error, textIn(lastOf(chat))], "the chat goes on").toEqual([null, "Well, done."]);

  const stored = (await disk.inner.load("default")).messages.map(({ message }) => message);
  expect(
    stored
      .filter(({ role }) => role === "user")
      .map(textIn)
      .sort(),
    "no sent text is lost",
  ).toEqual(written.toSorted());
  expect(world.runs, "no tool runs twice").toEqual([...new Set(world.runs)]);
  expect(disk.overlaps, "one save at a time").toBe(0);
  network.posted.forEach(expectValid);
  world.page.alive = false;
}

const COMMON = ["send", "retry", "decide", "network"];
const ACTIONS = [
  ...COMMON,
  ...COMMON,
  "stop",
  "regenerate",
  "edit",
  "switch",
  "reload",
  "otherTab",
  "storage",
  "provider",
];
const step = fc.tuple(fc.constantFrom(...ACTIONS), fc.nat(23), fc.constantFrom(1, 50, 100, 150, 250, 3000));

test.each(["browser", "server"])(
  "no run of actions and faults repeats a tool, loses text or ends a chat that is kept in the %s",
  { timeout: RUNS * 1000 },
  (keptIn) =>
    fc.assert(
      fc.asyncProperty(fc.constant(keptIn), fc.boolean(), fc.array(step, { maxLength: 25, size: "max" }), session),
      {
        seed: Number(process.env.SEED ?? 12),
        numRuns: RUNS,
      },
    ),
);

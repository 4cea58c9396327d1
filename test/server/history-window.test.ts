import Database from "libsql";
import { memoryChats, withContextWindow } from "octet-chat/server";
import { sqliteChats } from "octet-chat/sql";
import { describe, expect, test } from "vitest";
import * as released from "../released/0.2.0.js";
import { message } from "../support/chats.ts";
import { answer, append, createHistoryRoute, many, remove, replace } from "../support/history-requests.ts";
import { seeded } from "../support/streams.ts";

/** A route whose model records its input, and answers with the events that `getEvents` returns. */
async function createRecordingRoute({ wrap = (model) => model, getEvents = () => [], ...options }) {
  const inputs = [];
  async function* model({ messages }) {
    inputs.push(messages);
    yield* getEvents();
  }
  const route = await createHistoryRoute({ ...options, model: wrap(model) });

  async function ask(answerId, parentId) {
    await (await route.startTurn(answer(answerId, parentId))).text();
    const [stored] = (await route.store.read("me", "c", [answerId])).messages;
    return { messages: inputs.at(-1), leftOutTurns: stored.message.metadata?.leftOutTurns };
  }
  return { ...route, ask };
}

const toTurns = (count, text) => many(count * 2, (n) => message(`m${n}`, n % 2 ? "assistant" : "user", `${n} ${text}`));

/** Each returns a store, and the store that writes the chat's first messages. */
const STORES = {
  memory() {
    const store = memoryChats();
    return [store, store];
  },
  "a SQLite database of 0.2.0"() {
    const db = new Database(":memory:");
    return [sqliteChats(db), released.sqliteChats(db)];
  },
  "a store of 0.2.0"() {
    const store = released.memoryChats();
    return [store, store];
  },
};

describe.each(Object.keys(STORES))("in %s", (name) => {
  test.each(many(15, (seed) => seed + 1))("the model gets what withContextWindow gives it (seed %i)", async (seed) => {
    const random = seeded(seed);
    const below = (count) => Math.floor(random() * count);
    const pick = (items) => items[below(items.length)];
    const createText = () => (below(12) === 0 ? " " : pick(["word ", "слово ", "語", '"\n']).repeat(1 + below(40)));
    const maxTokens = pick([40, 150, 400, 1000]) + below(30);
    let events = [];
    const getEvents = () => events;

    const [store, firstStore] = STORES[name]();
    const stored = await createRecordingRoute({ store, maxTokens, getEvents });
    const reference = await createRecordingRoute({
      wrap: (model) => withContextWindow(model, { maxTokens }),
      getEvents,
    });
    const pushToBoth = async (operation) =>
      expect(await stored.push(operation)).toEqual(await reference.push(operation));

    const pickRole = () => pick(["user", "user", "user", "assistant", "assistant", "system"]);
    const first = many(1 + below(60), (n) => message(`m${n}`, pickRole(), createText()));
    const parents = new Map(first.map(({ id }, n) => [id, first[n - 1]?.id ?? null]));
    let leafId = first.at(-1).id;
    const put = first.map((item) => ({
      message: { message: item, parentId: parents.get(item.id), createdAt: 1, revision: 1 },
    }));
    const head = { version: 1, title: "", titledBy: "user", updatedAt: 1, leafId, life: "life", claims: [] };
    await firstStore.write("me", "c", { stamp: "stamp", head, put, remove: [] });
    await reference.push(append(first));

    for (let turn = 0; turn < 25; turn++) {
      const id = pick([...parents.keys()]);
      const change = pick(["none", "none", "branch", "rewrite", "remove", "system"]);
      if (change === "branch") leafId = id;
      if (change === "rewrite") await pushToBoth(replace(message(id, "user", createText()), parents.get(id)));
      if (change === "remove" && id !== leafId) {
        const children = [...parents.keys()].filter((child) => parents.get(child) === id);
        for (const child of children) parents.set(child, parents.get(id));
        await pushToBoth({ ...remove(id), put: children.map((child) => ({ id: child, parentId: parents.get(id) })) });
        parents.delete(id);
      }
      const added = [message(`q${turn}`, "user", `Question ${createText()}`)];
      if (change === "system") added.unshift(message(`s${turn}`, "system", createText()));
      await pushToBoth(append(added, leafId));
      for (const item of [...added, { id: `a${turn}` }]) {
        parents.set(item.id, leafId);
        leafId = item.id;
      }

      const toolStep = [
        { type: "tool-start", id: "call", name: "find", server: true },
        { type: "tool-args", id: "call", delta: JSON.stringify({ query: createText() }) },
        { type: "tool-result", id: "call", result: { found: createText() } },
        { type: "step" },
      ];
      events = [...(below(3) === 0 ? toolStep : []), { type: "text", delta: createText() }];
      expect(await stored.ask(leafId, `q${turn}`)).toEqual(await reference.ask(leafId, `q${turn}`));
    }
  });
});

test("the cut stays in place until the chat has grown by half the window", async () => {
  const route = await createRecordingRoute({ maxTokens: 1000 });
  // Each message has 50 tokens, so the window holds ten turns.
  const messages = toTurns(30, "").map(({ id, role }) => message(id, role, "x".repeat(186)));
  await route.push(append(messages));
  const counts = [];
  for (let turn = 8; turn < 22; turn++) counts.push((await route.ask(`a${turn}`, `m${turn * 2}`)).leftOutTurns ?? 0);
  expect(counts).toEqual([0, 0, 5, 5, 5, 5, 5, 10, 10, 10, 10, 10, 15, 15]);
});

test("leftOutTurns adds up the turns that the history and withContextWindow leave out", async () => {
  const wrap = (model) => withContextWindow(model, { maxTokens: 200 });
  const route = await createRecordingRoute({ maxTokens: 1000, wrap });
  await route.push(append(toTurns(30, "x".repeat(180))));
  const { messages, leftOutTurns } = await route.ask("a", "m58");
  expect(leftOutTurns).toBeGreaterThan(25);
  expect(messages[0].content).toMatch(new RegExp(`^${leftOutTurns * 2} `));
});

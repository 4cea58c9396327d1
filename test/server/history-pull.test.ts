import Database from "libsql";
import { memoryChats } from "octet-chat/server";
import { sqliteChats } from "octet-chat/sql";
import { describe, expect, test, vi } from "vitest";
import * as released from "../released/0.2.0.js";
import { message } from "../support/chats.ts";
import { answer, append, createHistoryRoute, many, remove, replace } from "../support/history-requests.ts";
import { seeded } from "../support/streams.ts";

const toMap = (messages) => new Map(messages.map((saved) => [saved.message.id, saved]));

/** Returns a page's copy of a chat after it has pulled. */
async function catchUp(route, copy) {
  const { cursor, isComplete, leafId, removed, messages } = await route.pull(copy?.cursor);
  const kept = isComplete ? [] : [...copy.messages.values()].filter((saved) => !removed.includes(saved.message.id));
  return { cursor, leafId, messages: toMap([...kept, ...messages]) };
}

describe.each([
  ["memory", memoryChats],
  ["SQLite", () => sqliteChats(new Database(":memory:"))],
  ["a store of 0.2.0", released.memoryChats],
])("in %s", (_, createStore) => {
  test.each([1, 2, 3, 4])("pulls at any intervals add up to a full load (seed %i)", async (seed) => {
    const random = seeded(seed);
    const pick = (items) => items[Math.floor(random() * items.length)];
    const route = await createHistoryRoute({ store: createStore() });
    await route.push(append([message("root", "user")]));
    const pages = [1, 0.3, 0.05].map((pullChance) => ({ pullChance, copy: undefined }));

    for (let step = 0; step < 120; step++) {
      const { messages } = await route.call({ do: "load" });
      const { message: target, parentId } = pick(messages);
      // Few ids are used, so that removed ones come back.
      const newId = `m${pick(many(30, (n) => n))}`;
      const batch = many(pick([3, 30, 60]), (n) => message(`batch${n}`, "user"));
      await pick([
        () => route.push(append([message(newId, "user", `Step ${step}`)], target.id)),
        () => route.push(replace(message(target.id, target.role, `Step ${step}`), parentId)),
        () => route.push({ type: "rate", id: target.id, rating: pick(["up", "down", null]) }),
        () => route.push({ type: "selectBranch", leafId: target.id }),
        () => route.push({ type: "send", message: message(newId, "user"), createdAt: step, queued: { answerId: "x" } }),
        () => route.push({ type: "unqueue", id: target.id }),
        () => target.id !== "root" && route.push(remove(target.id)),
        () => route.push(append(batch, "root")),
        () => route.push(remove(...batch.map(({ id }) => id))),
        () => route.store.rename("me", "c", `Title ${step}`),
        async () => (await route.startTurn(answer(`a${step}`, target.id))).text(),
      ])();

      const full = await route.call({ do: "load" });
      for (const page of pages.filter(({ pullChance }) => random() < pullChance)) {
        page.copy = await catchUp(route, page.copy);
        expect(page.copy.messages).toEqual(toMap(full.messages));
        expect(page.copy.leafId).toBe(full.leafId);
      }
    }
  });
});

test.each([
  [50, { isComplete: false, messages: [] }],
  [51, { isComplete: true, messages: [{ message: { id: "root" } }] }],
])("after %i removals, a pull gives %j", async (count, expected) => {
  const route = await createHistoryRoute();
  const ids = many(count, (n) => `m${n}`);
  await route.push(append(["root", ...ids].map((id) => message(id, "user"))));
  const { cursor } = await route.pull();
  for (const id of ids.toReversed()) await route.push(remove(id));
  expect(await route.pull(cursor)).toMatchObject(expected);
});

test("the list marks a chat as running for as long as its answer has a lease", async () => {
  let finish;
  async function* model() {
    yield { type: "text", delta: "So" };
    await new Promise((resolve) => (finish = resolve));
  }
  const route = await createHistoryRoute({ model });
  const isRunning = async () => (await route.call({ do: "list" }))[0].running;
  await route.push(append([message("q", "user")]));
  expect(await isRunning()).toBeUndefined();

  const response = await route.startTurn(answer("a", "q"));
  expect(await isRunning()).toBe(true);
  const clock = vi.spyOn(Date, "now").mockReturnValue(Date.now() + 11_000);
  expect(await isRunning()).toBeUndefined();
  clock.mockRestore();
  expect(await isRunning()).toBe(true);

  await expect.poll(() => finish).toBeDefined();
  finish();
  await response.text();
  expect(await isRunning()).toBeUndefined();
});

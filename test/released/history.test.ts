import Database from "libsql";
import * as core from "octet-chat";
import * as server from "octet-chat/server";
import * as sql from "octet-chat/sql";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { lastOf, textIn, texts } from "../support/chats.ts";
import { plain } from "../support/history.ts";
import { describeWithPostgres, startPostgres } from "../support/postgres.ts";
import { serve } from "../support/sockets.ts";
import * as released from "./0.2.0.js";
import { createSampleModel, SAMPLE_OPTIONS, writeSampleChat } from "./sample-chat.js";

const current = { ...core, ...server, ...sql };

function createHistoryServer(kit, store, onPay?) {
  const history = { store, owner: () => "me" };
  return kit.createAIStreamServer({ onFetch: createSampleModel(kit, onPay), history, resume: true });
}

function serveHistory(kit, store, onPay?) {
  return serve(createHistoryServer(kit, store, onPay));
}

async function openChat(kit, url) {
  const chat = kit.createChat({ ...SAMPLE_OPTIONS, url, id: "c", resume: true, storage: kit.serverStorage({ url }) });
  await expect.poll(() => chat.getSnapshot().loading).toBe(false);
  return chat;
}

describe("a 0.2.0 page with the current history server", () => {
  test("stores a chat that reopens the same, and runs an approved tool once", async () => {
    const onPay = vi.fn(() => "paid");
    const url = await serveHistory(current, current.memoryChats(), onPay);
    const first = await openChat(released, url);
    await writeSampleChat(first);

    const second = await openChat(released, url);
    expect(plain(second.getSnapshot().messages)).toEqual(plain(first.getSnapshot().messages));
    await second.approveTool("pay-call", true);
    expect(lastOf(second).status).toBe("done");
    expect(onPay).toHaveBeenCalledOnce();
  });
});

describe("the current page with a 0.2.0 history server", () => {
  test("says that the server is older, keeps a message, and sends it once the server is upgraded", async () => {
    const store = released.memoryChats();
    let route = createHistoryServer(released, store);
    const url = await serve({ fetch: (request) => route.fetch(request) });
    await (await openChat(released, url)).sendMessage("Before");
    const stored = await store.load("me", "c");

    const chat = await openChat(current, url);
    await chat.sendMessage("After");
    expect(chat.getSnapshot().error.code).toBe("storage");
    expect(chat.getSnapshot().error.message).toContain("older version");
    expect(chat.getSnapshot().unsaved).toBe(true);
    expect(chat.getSnapshot().queued.map(textIn)).toEqual(["After"]);
    expect(await store.load("me", "c")).toEqual(stored);

    route = createHistoryServer(current, store);
    await expect.poll(() => chat.getSnapshot()).toMatchObject({ status: "done", error: null, unsaved: false });
    expect(texts(chat)).toEqual(["Before", "Grüße 1", "After", "Grüße 1"]);
  });
});

test.each([
  ["a 0.2.0 page with the current history server", released, current],
  ["the current page with a 0.2.0 history server", current, released],
])("%s lists, searches, renames and deletes chats", async (_, client, host) => {
  const url = await serveHistory(host, host.memoryChats());
  await (await openChat(released, url)).sendMessage("Hello");
  const storage = client.serverStorage({ url });
  await storage.rename("c", "Greetings");
  expect(await storage.list({ search: "grüße" })).toMatchObject([{ id: "c", title: "Greetings" }]);
  await storage.delete("c");
  expect(await storage.list()).toEqual([]);
});

/** `createStore(kit)` makes that release's store over one database. */
async function expectToOpenReleasedData(createStore) {
  const releasedStore = createStore(released);
  const before = await openChat(released, await serveHistory(released, releasedStore));
  await writeSampleChat(before);
  await releasedStore.rename("me", "c", "My title");
  const stored = await releasedStore.load("me", "c");

  const store = createStore(current);
  expect(await store.load("me", "c")).toEqual(stored);
  expect(await store.list("me", { search: "grüße" })).toMatchObject([{ id: "c", title: "My title" }]);

  const onPay = vi.fn(() => "paid");
  const chat = await openChat(current, await serveHistory(current, store, onPay));
  expect(plain(chat.getSnapshot().messages)).toEqual(plain(before.getSnapshot().messages));
  await chat.approveTool("pay-call", true);
  expect(onPay).toHaveBeenCalledOnce();
  expect(texts(chat).at(-1)).toBe("Grüße 1");

  const after = await store.load("me", "c");
  expect(after.title).toBe("My title");
  expect(after.messages).toHaveLength(stored.messages.length);
  expect(after.messages.slice(0, -1)).toEqual(stored.messages.slice(0, -1));
}

test("a SQLite database that 0.2.0 wrote opens with all its data, and its chat can be continued", async () => {
  const db = new Database(":memory:");
  await expectToOpenReleasedData((kit) => kit.sqliteChats(db));
});

describeWithPostgres(() => {
  let postgres;
  let pool;
  beforeAll(async () => {
    postgres = await startPostgres();
    pool = new pg.Pool({ connectionString: postgres.url }).on("error", () => {});
  });
  afterAll(async () => {
    await pool.end();
    postgres.stop();
  });

  test("a database that 0.2.0 wrote opens with all its data, and its chat can be continued", async () => {
    await expectToOpenReleasedData((kit) => kit.postgresChats(pool));
  });
});

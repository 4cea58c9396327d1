import Database from "libsql";
import * as core from "octet-chat";
import * as server from "octet-chat/server";
import * as sql from "octet-chat/sql";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { lastOf, texts } from "../support/chats.ts";
import { plain } from "../support/history.ts";
import { describeWithPostgres, startPostgres } from "../support/postgres.ts";
import { serve } from "../support/sockets.ts";
import * as released from "./0.2.0.js";
import { createSampleModel, SAMPLE_OPTIONS, writeSampleChat } from "./sample-chat.js";

const current = { ...core, ...server, ...sql };

function serveHistory(kit, store, onPay?) {
  const history = { store, owner: () => "me" };
  return serve(kit.createAIStreamServer({ onFetch: createSampleModel(kit, onPay), history, resume: true }));
}

async function openChat(kit, url) {
  const chat = kit.createChat({ ...SAMPLE_OPTIONS, url, id: "c", resume: true, storage: kit.serverStorage({ url }) });
  await expect.poll(() => chat.getSnapshot().loading).toBe(false);
  return chat;
}

describe.each([
  ["a 0.2.0 page with the current history server", released, current],
  ["the current page with a 0.2.0 history server", current, released],
])("%s", (_, client, host) => {
  test("stores a chat that reopens the same, and runs an approved tool once", async () => {
    const onPay = vi.fn(() => "paid");
    const url = await serveHistory(host, host.memoryChats(), onPay);
    const first = await openChat(client, url);
    await writeSampleChat(first);

    const second = await openChat(client, url);
    expect(plain(second.getSnapshot().messages)).toEqual(plain(first.getSnapshot().messages));
    await second.approveTool("pay-call", true);
    expect(lastOf(second).status).toBe("done");
    expect(onPay).toHaveBeenCalledOnce();
  });

  test("lists, searches, renames and deletes chats", async () => {
    const url = await serveHistory(host, host.memoryChats());
    await (await openChat(client, url)).sendMessage("Hello");
    const storage = client.serverStorage({ url });
    await storage.rename("c", "Greetings");
    expect(await storage.list({ search: "grüße" })).toMatchObject([{ id: "c", title: "Greetings" }]);
    await storage.delete("c");
    expect(await storage.list()).toEqual([]);
  });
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

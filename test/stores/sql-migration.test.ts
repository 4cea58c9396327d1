// Upgrades databases that the frozen 0.2.0 release wrote.
import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import Database from "libsql";
import { postgresChats, sqliteChats } from "octet-chat/sql";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { findDatabase } from "../../src/server/history/history-store.ts";
import * as released from "../released/0.2.0.js";
import { createSampleModel, SAMPLE_OPTIONS, writeSampleChat } from "../released/sample-chat.js";
import { message } from "../support/chats.ts";
import { run } from "../support/commands.ts";
import { describeWithPostgres, startPostgres } from "../support/postgres.ts";

const ODD_IDS = ["a\0b", "\ud800 half", "😀 é", `'"\\`, "A", "a", "a ", "__proto__", "\u0001".repeat(200)];
const NEW_TABLES = ["messages", "chunks", "search_chunks", "sizes"];

function toStored(id, parentId, text, fields = {}) {
  return { message: message(id, "user", text), parentId, createdAt: 1, revision: 1, ...fields };
}

/** A chain of messages that takes three writes to convert. */
const LONG_CHAT = Array.from({ length: 4500 }, (_, n) =>
  toStored(`m${n}`, n === 0 ? null : `m${n - 1}`, `Text${n}.`, { createdAt: n }),
);

async function writeChat(store, id, messages, title = "Title") {
  const leafId = messages.at(-1)?.message.id ?? null;
  const head = { version: 1, title, titledBy: "user", updatedAt: 1000, leafId, life: randomUUID(), claims: [] };
  const put = messages.map((stored) => ({ message: stored }));
  expect(await store.write("me", id, { stamp: randomUUID(), head, put, remove: [] })).toBe(true);
}

/** Opens a 0.2.0 page on a 0.2.0 server. */
async function openReleasedChat(store, id) {
  const history = { store, owner: () => "me" };
  const server = released.createAIStreamServer({ onFetch: createSampleModel(released), history, onError() {} });
  const route = { url: "http://localhost/", fetch: (url, init) => server.fetch(new Request(url, init)) };
  const chat = released.createChat({ ...SAMPLE_OPTIONS, ...route, id, storage: released.serverStorage(route) });
  await expect.poll(() => chat.getSnapshot().loading).toBe(false);
  return chat;
}

/** Loads a chat with its messages by id, since nothing orders those of the same moment. */
async function load(store, id) {
  const chat = await store.load("me", id);
  return { ...chat, messages: new Map(chat.messages.map((saved) => [saved.message.id, saved]).sort()) };
}

const search = async (store, words) => (await store.list("me", { search: words })).map(({ id }) => id).sort();

/** Makes a conversion fail after its first write. */
async function interruptConversion(store, id) {
  const database = findDatabase(store);
  const write = database.write.bind(database);
  const spy = vi.spyOn(database, "write").mockImplementationOnce(write).mockRejectedValue(new Error("Cut off"));
  await expect(store.rename("me", id, "Lost")).rejects.toThrow("Cut off");
  spy.mockRestore();
}

/** `connect` returns the database's `location`, its `select`, and a `createStore` for either release. */
function testMigration(connect) {
  let count = 0;
  function setUp() {
    const prefix = `test${count++}_`;
    const { location, select, createStore } = connect();
    async function countRows(...tables) {
      const counts = tables.map((table) => `(SELECT count(*) FROM ${prefix}${table})`);
      const [{ total }] = await select(`SELECT ${counts.join(" + ")} AS total`);
      return Number(total);
    }
    const old = createStore(released, { prefix });
    const store = createStore({ postgresChats, sqliteChats }, { prefix });
    return { location, prefix, old, store, countRows, restartOld: () => createStore(released, { prefix }) };
  }

  test("every kind of chat opens whole, before and after its conversion", async () => {
    const { old, store, countRows } = setUp();
    await writeSampleChat(await openReleasedChat(old, "sample"));
    const file = { type: "file", mediaType: "image/png", url: `data:image/png;base64,${"QUJD".repeat(100_000)}` };
    const withFile = toStored("q", null, "x😀".repeat(70_000));
    withFile.message.parts.push(file);
    await writeChat(old, "file", [withFile]);
    const queued = toStored("next", "q", "Later", { queued: { answerId: "answer" } });
    await writeChat(old, "queue", [toStored("q", null, "Now"), queued]);
    await writeChat(old, "orphan", [
      toStored("q", null, "Q"),
      toStored("lost", "gone", "Lost"),
      toStored("child", "lost", "C"),
    ]);
    await writeChat(old, "empty", []);
    await writeChat(old, "long", LONG_CHAT);
    for (const id of ODD_IDS) await writeChat(old, id, [toStored(id, null, id), toStored("child", id, id)], id);

    const list = await old.list("me");
    expect(list).toHaveLength(6 + ODD_IDS.length);
    expect(await store.list("me")).toEqual(list);
    for (const { id } of list) {
      const expected = await load(old, id);
      expect(await load(store, id)).toEqual(expected);
      await store.rename("me", id, "Renamed");
      expect(await load(store, id)).toEqual({ ...expected, title: "Renamed" });
    }
    expect(await countRows("pieces")).toBe(0);
    expect(await store.list("me")).toEqual(list.map((chat) => ({ ...chat, title: "Renamed" })));
  });

  test("three processes migrate the tables and convert one chat at once", async () => {
    const { location, prefix, old, store, countRows } = setUp();
    await writeChat(old, "long", LONG_CHAT);
    const expected = await load(old, "long");
    const args = ["test/stores/sql-rename-process.js", location, prefix, "long", `${Date.now() + 1500}`];
    await Promise.all([1, 2, 3].map(() => run(".", process.execPath, ...args)));
    expect(await load(store, "long")).toEqual({ ...expected, title: "Renamed" });
    expect(await countRows("messages")).toBe(LONG_CHAT.length);
    expect(await countRows("pieces")).toBe(0);
  });

  test("eight requests convert one chat at once", async () => {
    const { old, store } = setUp();
    await writeChat(old, "long", LONG_CHAT);
    const expected = await load(old, "long");
    await Promise.all(Array.from({ length: 8 }, () => store.rename("me", "long", "Renamed")));
    expect(await load(store, "long")).toEqual({ ...expected, title: "Renamed" });
  });

  test("an interrupted conversion loses nothing, and 0.2.0 can still change the chat", async () => {
    const { old, store, countRows } = setUp();
    await writeChat(old, "long", LONG_CHAT, "Café");
    const expected = await load(old, "long");
    const bytes = await findDatabase(store).getBytes("me");
    await interruptConversion(store, "long");
    expect(await countRows("messages")).toBeGreaterThan(0);
    expect(await load(store, "long")).toEqual(expected);
    expect(await load(old, "long")).toEqual(expected);
    expect(await search(store, "CAFÉ text4499.")).toEqual(["long"]);
    expect(await findDatabase(store).getBytes("me")).toBe(bytes);

    // The interrupted conversion has already copied both of these messages.
    const { stamp, head } = await old.read("me", "long", []);
    const put = [{ message: toStored("m1", null, "Edited") }];
    await old.write("me", "long", { after: stamp, stamp: randomUUID(), head, put, remove: ["m0"] });
    const edited = await load(old, "long");
    expect(await search(store, "text0.")).toEqual([]);
    expect(await search(store, "edited")).toEqual(["long"]);

    await store.rename("me", "long", "Renamed");
    expect(await load(store, "long")).toEqual({ ...edited, title: "Renamed" });
    expect(await search(store, "text1.")).toEqual([]);
  });

  test("a 0.2.0 server that starts after the migration serves unconverted chats, and refuses converted ones", async () => {
    const { old, store, restartOld } = setUp();
    for (const id of ["converted", "unconverted"]) await writeChat(old, id, [toStored("q", null, "Q")]);
    await store.rename("me", "converted", "Renamed");
    const converted = await load(store, "converted");

    const restarted = restartOld();
    await (await openReleasedChat(restarted, "unconverted")).sendMessage("More");
    expect((await store.load("me", "unconverted")).messages).toHaveLength(3);
    expect(await search(restarted, "")).toEqual(["converted", "unconverted"]);
    await expect(restarted.load("me", "converted")).rejects.toThrow("newer version");
    await expect(restarted.rename("me", "converted", "Old")).rejects.toThrow("newer version");
    expect(await load(store, "converted")).toEqual(converted);
  });

  test.each([
    ["a 0.2.0 server's delete", ({ old }, id) => old.delete("me", id)],
    ["a 0.2.0 server's deleteAll", ({ old }) => old.deleteAll("me")],
    ["delete", ({ store }, id) => store.delete("me", id)],
    ["deleteAll", ({ store }) => store.deleteAll("me")],
  ])("%s leaves no row of an unconverted, half-converted or converted chat", async (_, deleteChat) => {
    const stores = setUp();
    const { old, store, countRows } = stores;
    for (const id of ["converted", "unconverted"]) await writeChat(old, id, [toStored("q", null, "Q")]);
    await writeChat(old, "half", LONG_CHAT.slice(0, 2100));
    await store.rename("me", "converted", "Renamed");
    await interruptConversion(store, "half");
    for (const id of ["converted", "unconverted", "half"]) await deleteChat(stores, id);
    expect(await countRows("chats", "pieces", ...NEW_TABLES)).toBe(0);
  });

  test("search and getBytes cover unconverted chats beside converted ones", async () => {
    const { old, store } = setUp();
    const messages = [toStored("a", null, "Crème brûlée"), toStored("b", "a", `Große ${"世".repeat(10_000)}`)];
    for (const id of ["converted", "unconverted"]) await writeChat(old, id, messages, "Dessert");
    await store.rename("me", "converted", "Dessert");
    expect(await search(store, "GROSSE dessert crème")).toEqual(["converted", "unconverted"]);
    expect(await search(store, "creme")).toEqual(["converted"]);
    expect(await search(store, "crème missing")).toEqual([]);
    const bytes = await findDatabase(store).getBytes("me");
    expect(bytes).toBeGreaterThan(60_000);
    expect(bytes).toBeLessThan(62_000);
  });
}

describe("libsql", () => {
  const folder = mkdtempSync(join(tmpdir(), "octet-sqlite-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  testMigration(() => {
    const location = join(folder, `${randomUUID()}.db`);
    const db = new Database(location);
    return {
      location,
      select: (sql) => db.prepare(sql).all(),
      createStore: (kit, options) => kit.sqliteChats(db, options),
    };
  });
});

describeWithPostgres(() => {
  let postgres;
  let pool;
  beforeAll(async () => {
    postgres = await startPostgres();
    pool = new pg.Pool({ connectionString: postgres.url }).on("error", () => {});
  });
  afterAll(() => pool.end().then(postgres.stop));
  testMigration(() => ({
    location: postgres.url,
    select: async (sql) => (await pool.query(sql)).rows,
    createStore: (kit, options) => kit.postgresChats(pool, options),
  }));
});

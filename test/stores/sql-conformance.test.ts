// Tests `testHistoryStore` itself: it accepts the stores of 0.2.0, and names the fault of a broken store.
import Database from "libsql";
import { createHistoryStore, memoryChats } from "octet-chat/server";
import { sqliteChats } from "octet-chat/sql";
import { testHistoryStore } from "octet-chat/testing";
import { expect, test } from "vitest";
import { findDatabase } from "../../src/server/history/history-store.ts";
import * as released from "../released/0.2.0.js";

test("accepts the memory store", async () => {
  await expect(testHistoryStore(memoryChats)).resolves.toBeUndefined();
});

test("accepts stores that were written for 0.2.0", async () => {
  await expect(testHistoryStore(released.memoryChats)).resolves.toBeUndefined();
  await expect(testHistoryStore(async () => released.sqliteChats(new Database(":memory:")))).resolves.toBeUndefined();
});

test("leaves no row in a database that all checks share", async () => {
  const db = new Database(":memory:");
  await testHistoryStore(() => sqliteChats(db));
  expect(db.prepare("SELECT 1 FROM octet_chats UNION SELECT 1 FROM octet_results").all()).toEqual([]);
});

const NO_ROWS = { messages: { ids: [] }, contentIds: [], opIds: [] };

/** Each fault has the check that must catch it, and the methods that replace those of a sound database. */
const FAULTS = [
  [
    "ignores the etag",
    "lets exactly one of several concurrent writers win",
    (sound) => ({
      async write(owner, id, change) {
        const { chat } = await sound.read(owner, id, NO_ROWS);
        await sound.write(owner, id, { ...change, expectedEtag: chat?.etag });
        return true;
      },
    }),
  ],
  [
    "stores the results of a refused write",
    "changes nothing if the etag does not match",
    (sound) => ({
      async write(owner, id, change) {
        await sound.addResults(owner, id, change.results);
        return sound.write(owner, id, change);
      },
    }),
  ],
  [
    "reads without a snapshot",
    "never shows a reader part of a write",
    (sound) => ({
      async read(owner, id, query) {
        const { chat } = await sound.read(owner, id, NO_ROWS);
        return { ...(await sound.read(owner, id, query)), chat };
      },
    }),
  ],
  [
    "ignores trailing spaces in a chat's id",
    "compares owners and ids exactly",
    (sound) => ({
      read: (owner, id, query) => sound.read(owner, id.trimEnd(), query),
      write: (owner, id, change) => sound.write(owner, id.trimEnd(), change),
    }),
  ],
  [
    "truncates from after the given start",
    "truncates and appends to a streamed answer",
    (sound) => ({
      write(owner, id, change) {
        const truncations = change.truncations.map((key) => ({ ...key, start: key.start && key.start + 1 }));
        return sound.write(owner, id, { ...change, truncations });
      },
    }),
  ],
  [
    "includes the version of changedAfter",
    "filters messages by id, version and depth",
    (sound) => ({
      read(owner, id, query) {
        const { changedAfter } = query.messages;
        const messages = changedAfter === undefined ? query.messages : { changedAfter: changedAfter - 1 };
        return sound.read(owner, id, { ...query, messages });
      },
    }),
  ],
  [
    "loses results with their chat",
    "keeps results after delete",
    (sound) => ({
      async read(owner, id, query) {
        const rows = await sound.read(owner, id, query);
        return rows.chat ? rows : { ...rows, results: [] };
      },
    }),
  ],
  [
    "never deletes expired results",
    "deletes the owner's expired ones",
    (sound) => ({
      addResults(owner, id, results) {
        const unexpiring = results.map((result) => ({ ...result, expiresAt: Infinity }));
        return sound.addResults(owner, id, unexpiring);
      },
    }),
  ],
  [
    "searches for only the first word",
    "finds a chat only if each word",
    (sound) => ({ list: (owner, query) => sound.list(owner, { ...query, words: query.words.slice(0, 1) }) }),
  ],
  [
    "pages by time alone",
    "pages through chats of the same moment",
    (sound) => ({
      list: (owner, query) => sound.list(owner, { ...query, after: query.after && { ...query.after, id: "" } }),
    }),
  ],
  [
    "returns the sum of bytes as text",
    "adds up the bytes",
    (sound) => ({ getBytes: async (owner) => String(await sound.getBytes(owner)) }),
  ],
  [
    "reports its clock in seconds",
    "reports a running clock",
    (sound) => ({
      read: async (...args) => ({ ...(await sound.read(...args)), now: Math.floor(Date.now() / 1000) }),
    }),
  ],
];

test.each(FAULTS)("rejects a store that %s, by the check that it %s", async (_, check, createMethods) => {
  function makeStore() {
    const sound = findDatabase(memoryChats());
    return createHistoryStore({ ...sound, ...createMethods(sound) });
  }
  await expect(testHistoryStore(makeStore)).rejects.toThrow(check);
});

test("rejects a 0.2.0 store that shows one owner's chats to another, and names only that check", async () => {
  function makeStore() {
    const store = released.memoryChats();
    const methods = ["load", "list", "rename", "delete", "deleteAll", "read", "write"];
    return Object.fromEntries(methods.map((name) => [name, (_, ...args) => store[name]("everyone", ...args)]));
  }
  const error = await testHistoryStore(makeStore).catch((thrown) => thrown);
  expect(error.message).toContain("treats somebody else's chat as one that does not exist");
  expect(error.errors).toHaveLength(1);
});

test("reports a database's own error, also when it comes through the route", async () => {
  const write = () => Promise.reject(new Error("no such table"));
  const makeStore = () => createHistoryStore({ ...findDatabase(memoryChats()), write });
  const { errors } = await testHistoryStore(makeStore).catch((thrown) => thrown);
  expect(errors.length).toBeGreaterThan(25);
  expect(errors.filter(({ message }) => !message.includes("no such table"))).toEqual([]);
});

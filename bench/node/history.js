// Measures history on the server, with SQLite and Postgres: what a long chat, a long answer and a large database cost.
import { randomBytes } from "node:crypto";
import { setMaxListeners } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Database from "libsql";
import pg from "pg";
import { createAIStreamServer, createChat, serverStorage } from "../../dist/entries/index.js";
import { scriptedModel } from "../../dist/entries/server.js";
import { postgresChats, sqliteChats } from "../../dist/entries/sql.js";
import { startPostgres } from "../../scripts/postgres.js";
import { median, round } from "../statistics.js";

const CHAT_LENGTHS = [20, 2000];
const MAX_TOKENS = 4000;
/** The window's size varies as its cut advances in steps, so a turn is measured at each point of several steps. */
const TURNS = 16;
const SETTLE_MS = 400;
const FIRST_TOKEN_SAMPLES = 60;
const STREAM_MS = 20_000;
const DELTAS_PER_SECOND = 20;
const CHATS_PER_USER = 100;
const USER_COUNTS = [10, 200];
const SCALE_SAMPLES = 100;

/** Returns text that a database cannot compress to nothing. */
const createText = (length) =>
  randomBytes(length)
    .toString("hex")
    .replace(/(.{6})./g, "$1 ")
    .slice(0, length);

/** Counts text by its UTF-8 bytes, and a number as 8. A driver's own framing is left out. */
function countBytes(value) {
  if (typeof value === "string") return Buffer.byteLength(value);
  if (typeof value === "number") return 8;
  return Object.values(value ?? {}).reduce((sum, item) => sum + countBytes(item), 0);
}

function openSQLite(path) {
  const db = new Database(path);
  db.exec("PRAGMA journal_mode = WAL");
  function createStore(prefix, traffic) {
    if (!traffic) return sqliteChats(db, { prefix });
    function prepare(sql) {
      const statement = db.prepare(sql);
      const run = (...values) => {
        traffic.written += countBytes(values);
        return statement.run(...values);
      };
      const all = (...values) => {
        const rows = statement.all(...values);
        traffic.written += countBytes(values);
        traffic.read += countBytes(rows);
        return rows;
      };
      return { run, all };
    }
    return sqliteChats({ prepare, exec: (sql) => db.exec(sql) }, { prefix });
  }
  return { createStore, execute: (sql) => db.exec(sql) };
}

function openPostgres(pool) {
  function createStore(prefix, traffic) {
    if (!traffic) return postgresChats(pool, { prefix });
    async function query(sql, values) {
      const result = await pool.query(sql, values);
      traffic.written += countBytes(values);
      traffic.read += countBytes(result.rows);
      return result;
    }
    return postgresChats({ query }, { prefix });
  }
  return { createStore, execute: (sql) => pool.query(sql) };
}

/** Returns the options with which a page reaches a route in this process. `traffic` counts URLs and bodies. */
function createRoute(store, model, { user = "me", maxTokens, traffic } = {}) {
  const server = createAIStreamServer({ model, history: { store, owner: () => user, maxTokens } });
  async function fetch(url, init) {
    const response = await server.fetch(new Request(url, init));
    if (!traffic) return response;
    traffic.http += countBytes([url, init.body]);
    const counter = new TransformStream({
      transform(chunk, stream) {
        traffic.http += chunk.length;
        stream.enqueue(chunk);
      },
    });
    return new Response(response.body.pipeThrough(counter), response);
  }
  return { url: "http://localhost", fetch };
}

async function waitUntil(isReady) {
  while (!(await isReady())) await sleep(1);
}

async function openChat(route, id, options) {
  const storage = serverStorage(route);
  const chat = createChat({ ...route, storage, id, ...options });
  const close = chat.subscribe(() => {});
  await waitUntil(() => !chat.getSnapshot().loading);
  return { chat, storage, close };
}

async function send(chat, text) {
  await chat.sendMessage(text);
  const { status, error } = chat.getSnapshot();
  if (status !== "done") throw new Error(`A turn ended as "${status}".`, { cause: error });
}

/** Stores a chat whose messages have 1,000 characters each. */
async function saveChat(route, id, length) {
  const messages = Array.from({ length }, (_, index) => ({
    message: {
      id: `m${index}`,
      role: index % 2 ? "assistant" : "user",
      parts: [{ type: "text", text: createText(1000) }],
    },
    parentId: index > 0 ? `m${index - 1}` : null,
    createdAt: index,
    revision: 1,
  }));
  await serverStorage(route).save({ id, messages, removed: [], leafId: `m${length - 1}` });
}

/** The bytes that each action moves, from the database and over HTTP. The database's are those of the rows that are read. */
async function measureBytes(database, length) {
  const traffic = { read: 0, written: 0, http: 0 };
  const store = database.createStore("bytes_", traffic);
  const route = createRoute(store, scriptedModel(createText(1000)), { maxTokens: MAX_TOKENS, traffic });
  const id = `chat${length}`;
  await saveChat(route, id, length);
  const { chat, storage, close } = await openChat(route, id);

  async function measure(action, times = 1) {
    // The pauses keep one action's requests, some of which are sent in the background, out of another's count.
    await sleep(SETTLE_MS);
    Object.assign(traffic, { read: 0, http: 0 });
    for (let time = 0; time < times; time++) await action();
    await sleep(SETTLE_MS);
    if (traffic.http === 0) throw new Error("An action made no request.");
    return { database: Math.round(traffic.read / times), http: Math.round(traffic.http / times) };
  }

  const figures = {
    rating: await measure(() => chat.rate(`m${length - 1}`, "up")),
    rename: await measure(() => storage.rename(id, "A new name")),
    refresh: await measure(() => pageEvents.dispatchEvent(new Event("focus"))),
    turn: await measure(() => send(chat, createText(1000)), TURNS),
  };
  close();
  return figures;
}

/** The time from `sendMessage` until the page shows text, and the server's share of it. The two chats take turns. */
async function measureFirstToken(database) {
  const answer = createText(1000);
  let requestedAt;
  let modelCalledAt;
  async function* model() {
    modelCalledAt = performance.now();
    yield { type: "text", delta: answer };
  }
  const { url, fetch } = createRoute(database.createStore("time_"), model, { maxTokens: MAX_TOKENS });
  const route = {
    url,
    fetch(requestURL, init) {
      if (String(requestURL) === url) requestedAt = performance.now();
      return fetch(requestURL, init);
    },
  };
  const pages = [];
  for (const length of CHAT_LENGTHS) {
    await saveChat(route, `chat${length}`, length);
    pages.push({ ...(await openChat(route, `chat${length}`, { throttleMs: 0 })), length, times: [], serverTimes: [] });
  }
  for (let sample = 0; sample < FIRST_TOKEN_SAMPLES; sample++) {
    for (const { chat, length, times, serverTimes } of pages) {
      // Every few turns the chat goes back to its stored length, so that the short one stays short.
      if (sample % 4 === 0) chat.setMessages((messages) => messages.slice(0, length));
      await waitUntil(() => !chat.getSnapshot().unsaved);
      const answerIndex = chat.getSnapshot().messages.length + 1;
      let shownAt;
      const stopListening = chat.subscribe(() => {
        if (chat.getSnapshot().messages[answerIndex]?.parts.length > 0) shownAt ??= performance.now();
      });
      const question = createText(1000);
      const sentAt = performance.now();
      await send(chat, question);
      stopListening();
      times.push(shownAt - sentAt);
      serverTimes.push(modelCalledAt - requestedAt);
    }
  }
  for (const { close } of pages) close();

  function compare(field) {
    const [short, long] = pages.map((page) => median(page[field]));
    return { ms20: round(short, 1), ms2000: round(long, 1), ratio: round(long / short, 2) };
  }
  return { total: compare("times"), server: compare("serverTimes") };
}

const STREAMS = {
  slow: { charactersPerSecond: 100 },
  fast: { charactersPerSecond: 5000 },
  progress: { charactersPerSecond: 5000, hasProgress: true },
  toolArguments: { charactersPerSecond: 5000, isToolCall: true },
};

/** The bytes that an answer sends to the database from its first delta to its last write. */
async function measureStream(database, name, durationMs) {
  const { charactersPerSecond, hasProgress, isToolCall } = STREAMS[name];
  const traffic = { read: 0, written: 0 };
  const deltaCount = (durationMs / 1000) * DELTAS_PER_SECOND;
  const deltaLength = charactersPerSecond / DELTAS_PER_SECOND;

  async function* model() {
    traffic.written = 0;
    const start = performance.now();
    if (isToolCall) yield { type: "tool-start", id: "call", name: "write" };
    if (isToolCall) yield { type: "tool-args", id: "call", delta: '{"text":"' };
    for (let index = 0; index < deltaCount; index++) {
      await sleep(start + (index * 1000) / DELTAS_PER_SECOND - performance.now());
      if (hasProgress) yield { type: "data", name: "progress", id: "progress", data: { done: index } };
      const delta = createText(deltaLength);
      yield isToolCall ? { type: "tool-args", id: "call", delta } : { type: "text", delta };
    }
    if (isToolCall) yield { type: "tool-args", id: "call", delta: '"}' };
  }

  const { chat, close } = await openChat(
    createRoute(database.createStore("stream_", traffic), model),
    name + durationMs,
  );
  await chat.sendMessage("Write");
  close();
  const characters = deltaCount * deltaLength;
  return { characters, bytes: traffic.written, ratio: round(traffic.written / characters, 1) };
}

async function measureStreams(database) {
  await database.createStore("stream_").list("me");
  const measureBoth = (name) => Promise.all([STREAM_MS / 2, STREAM_MS].map((ms) => measureStream(database, name, ms)));
  const names = Object.keys(STREAMS);
  return Object.fromEntries(await Promise.all(names.map(async (name) => [name, await measureBoth(name)])));
}

/** Copies one real chat of six messages, in turn to each user, so that no user's rows lie together. */
async function fillDatabase({ execute }, store, model, prefix, users) {
  const { chat, close } = await openChat(createRoute(store, model), "first");
  for (const question of ["One", "Two", "Three"]) await send(chat, question);
  close();
  const numbers = `WITH RECURSIVE numbers (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM numbers WHERE i + 1 < ${users * CHATS_PER_USER})`;
  const copiedColumns = {
    chats: `'user' || (i % ${users}), 'chat' || (i / ${users}), stamp, updated_at - i, head, words`,
    messages: "message_id, chat_version, depth, header",
    chunks: "message_id, slot, start, text",
    search_chunks: "message_id, start, text",
    sizes: "bytes",
  };
  for (const [table, columns] of Object.entries(copiedColumns)) {
    await execute(`${numbers} INSERT INTO ${prefix}${table}
      SELECT ((i * 7919) % 100003) || '-' || chat_key, ${columns} FROM numbers CROSS JOIN ${prefix}${table}`);
  }
  await execute("ANALYZE");
}

/** What each action takes among many chats, and as a ratio to its time among few. */
async function measureScale(database) {
  const model = scriptedModel("An answer of some length. ".repeat(40));
  const sizes = [];
  for (const users of USER_COUNTS) {
    const prefix = `users${users}_`;
    const store = database.createStore(prefix);
    await fillDatabase(database, store, model, prefix, users);
    sizes.push({ store, users, times: { open: [], list: [], search: [], send: [] } });
  }
  for (let sample = 0; sample < SCALE_SAMPLES; sample++) {
    for (const { store, users, times } of sizes) {
      const route = createRoute(store, model, { user: `user${(sample * 37) % users}` });
      const storage = serverStorage(route);
      const chat = createChat({ ...route, storage, id: `chat${Math.floor(sample / 10) * 3}` });
      const actions = {
        open: () => chat.stop().then(() => chat.getSnapshot().messages.length >= 6),
        list: async () => (await storage.list({ limit: 50 })).length === 50,
        search: async () => (await storage.list({ search: "nowhere", limit: 50 })).length === 0,
        send: () => chat.sendMessage("More").then(() => chat.getSnapshot().status === "done"),
      };
      for (const [name, action] of Object.entries(actions)) {
        const start = performance.now();
        if (!(await action())) throw new Error(`"${name}" gave a wrong result.`);
        times[name].push(performance.now() - start);
      }
    }
  }
  const [few, many] = sizes.map(({ times }) => times);
  const compare = (name) => ({
    ms: round(median(many[name]), 1),
    ratio: round(median(many[name]) / median(few[name]), 2),
  });
  return Object.fromEntries(Object.keys(many).map((name) => [name, compare(name)]));
}

/** Stands in for a window, so that a page can be told that the user has returned to it. */
const pageEvents = new EventTarget();
setMaxListeners(0, pageEvents);

async function measureDatabases(databases) {
  const entries = Object.entries(databases);
  // Streams mostly wait, and only their bytes are measured, so they can all run at once.
  const streams = await Promise.all(entries.map(([, database]) => measureStreams(database)));
  const figures = {};
  for (const [index, [name, database]] of entries.entries()) {
    const bytes = {};
    for (const length of CHAT_LENGTHS) bytes[length] = await measureBytes(database, length);
    const firstToken = await measureFirstToken(database);
    figures[name] = { bytes, firstToken, streams: streams[index], scale: await measureScale(database) };
  }
  return figures;
}

export async function history() {
  const folder = mkdtempSync(join(tmpdir(), "octet-bench-"));
  const server = await startPostgres();
  const pool = new pg.Pool({ connectionString: server.url });
  globalThis.addEventListener = (type, listener) => pageEvents.addEventListener(type, listener);
  globalThis.removeEventListener = (type, listener) => pageEvents.removeEventListener(type, listener);
  try {
    return await measureDatabases({ sqlite: openSQLite(join(folder, "chats.db")), postgres: openPostgres(pool) });
  } finally {
    delete globalThis.addEventListener;
    delete globalThis.removeEventListener;
    await pool.end();
    server.stop();
    rmSync(folder, { recursive: true });
  }
}

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import Database from "libsql";
import pg from "pg";
import { createAIStreamServer, createChat, serverStorage } from "../../dist/entries/index.js";
import { scriptedModel } from "../../dist/entries/server.js";
import { postgresChats, sqliteChats } from "../../dist/entries/sql.js";
import { startPostgres } from "../../scripts/postgres.js";
import { percentile } from "../statistics.js";

const CHATS_A_USER = 100;
const SAMPLES = 300;
const ANSWER = "An answer of some length. ".repeat(40);

function routeTo(store) {
  const server = createAIStreamServer({
    model: scriptedModel(ANSWER),
    history: { store, owner: ({ headers }) => headers.get("x-user") },
  });
  return (user) => ({
    url: "http://localhost",
    headers: { "x-user": user },
    fetch: (url, init) => server.fetch(new Request(url, init)),
  });
}

/** Copies one real chat of six messages, in turn to each user, so that no user's rows lie together. */
async function fill(store, execute, prefix, users) {
  const route = routeTo(store)("first");
  const chat = createChat({ ...route, storage: serverStorage(route) });
  for (const question of ["One", "Two", "Three"]) await chat.sendMessage(question);
  const numbers = `WITH RECURSIVE numbers (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM numbers WHERE i + 1 < ${users * CHATS_A_USER})`;
  const key = "((i * 7919) % 100003) || '-' || chat_key";
  await execute(
    `${numbers} INSERT INTO ${prefix}chats SELECT ${key}, 'user' || (i % ${users}), 'chat' || (i / ${users}), stamp, updated_at - i, head, words FROM numbers, ${prefix}chats`,
  );
  await execute(
    `${numbers} INSERT INTO ${prefix}pieces SELECT ${key}, message_id, n, json, words FROM numbers CROSS JOIN ${prefix}pieces`,
  );
  await execute("ANALYZE");
}

async function measure(makeStore, execute) {
  const sizes = [];
  for (const [prefix, users] of [
    ["small_", 10],
    ["large_", 1000],
  ]) {
    const store = makeStore({ prefix });
    await fill(store, execute, prefix, users);
    sizes.push({ routeFor: routeTo(store), users, times: { list: [], search: [], open: [], send: [] } });
  }
  for (let sample = 0; sample < SAMPLES; sample++) {
    for (const { routeFor, users, times } of sizes) {
      const route = routeFor(`user${(sample * 37) % users}`);
      const [storage, id] = [serverStorage(route), `chat${Math.floor(sample / 10) * 3}`];
      const chat = createChat({ ...route, storage, id });
      const works = {
        open: () => chat.stop().then(() => chat.getSnapshot().messages.length >= 6),
        list: async () => (await storage.list({ limit: 50 })).length === 50,
        search: async () => (await storage.list({ search: "nowhere", limit: 50 })).length === 0,
        send: () => chat.sendMessage("More").then(() => chat.getSnapshot().status === "done"),
      };
      for (const [name, work] of Object.entries(works)) {
        const began = performance.now();
        if (!(await work())) throw new Error(`"${name}" gave a wrong result.`);
        times[name].push(performance.now() - began);
      }
    }
  }
  const [small, large] = sizes.map(
    ({ times }) =>
      (name) =>
        percentile(times[name], 0.5),
  );
  return Object.fromEntries(
    Object.keys(sizes[0].times).map((name) => [
      name,
      `${large(name).toFixed(1)} ms, ${(large(name) / small(name)).toFixed(2)} times`,
    ]),
  );
}

/** What each operation costs among 100,000 chats, and as a ratio to its cost among 1,000. */
export async function history() {
  const folder = mkdtempSync(join(tmpdir(), "octet-bench-"));
  const db = new Database(join(folder, "chats.db"));
  db.exec("PRAGMA journal_mode = WAL");
  const sqlite = await measure(
    (options) => sqliteChats(db, options),
    (sql) => db.exec(sql),
  ).finally(() => rmSync(folder, { recursive: true }));
  const server = await startPostgres();
  const pool = new pg.Pool({ connectionString: server.url });
  const postgres = await measure(
    (options) => postgresChats(pool, options),
    (sql) => pool.query(sql),
  ).finally(() => pool.end().then(server.stop));
  return { sqlite, postgres };
}

// Checks with EXPLAIN that small reads and writes stay small among much other data, and that large ones fit D1's limits.
import Database from "libsql";
import { postgresChats, sqliteChats } from "octet-chat/sql";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { findDatabase } from "../../src/server/history/history-store.ts";
import { listIds, TestChat, toChunk, toMessage, toResult } from "../../src/testing/history-store/test-rows.ts";
import { describeWithPostgres, startPostgres } from "../support/postgres.ts";

function createRows(count) {
  const ids = Array.from({ length: count }, (_, n) => `m${n}`);
  return {
    messages: ids.map((id, n) => toMessage(id, n, n)),
    chunks: ids.flatMap((id) => [-1, 0, 1].map((slot) => toChunk(id, slot, 0, "text"))),
    results: ids.map((id) => toResult(id)),
  };
}

async function addSmallChats(database, getOwner) {
  for (let n = 0; n < 1500; n++) await new TestChat(database, getOwner(n), `c${n}`).write(createRows(2));
}

/** Makes each kind of small request on a chat of 5,000 messages. */
async function makeSmallRequests(database, chat) {
  await chat.read({ messages: { ids: ["m7", "m4000"] }, contentIds: ["m7"], opIds: ["m7"] });
  await chat.read({ messages: { changedAfter: 4997 } });
  await chat.read({ messages: { minDepth: 100, maxDepth: 102 } });
  await chat.write({
    ...createRows(2),
    removedMessageIds: ["m4999"],
    truncations: ["m0", "m1"].flatMap((messageId) => [-1, 0, 1].map((slot) => ({ messageId, slot, start: 0 }))),
  });
  await database.addResults("me", "c", [toResult("new")]);
  await listIds(database, "me", { limit: 30 });
  await listIds(database, "me", { limit: 30, after: { updatedAt: 1, id: "c5" } });
  await database.delete("me", "c7");
}

/** Requests that read all of one owner's data, for an owner who has little. */
async function makeOwnerRequests(database) {
  await listIds(database, "owner3", { words: ["text", "missing"] });
  await database.getBytes("owner3");
  await database.readVersion1("owner3", "c3");
  await database.deleteAll("owner4");
}

const LARGE_WRITES = [
  ["50,000 messages", () => ({ ...createRows(50_000), results: [] })],
  [
    "a message of 20 MB",
    () => ({
      messages: [toMessage("m0")],
      chunks: Array.from({ length: 52 }, (_, n) => toChunk("m0", 0, n * 131_072, "世".repeat(131_072))),
    }),
  ],
];

async function expectToWriteReadAndRemove(database, rows) {
  const chat = new TestChat(database, "me");
  const ids = rows.messages.map(({ id }) => id);
  await chat.write(rows);
  const read = await database.read("me", "c", { messages: { ids }, contentIds: ids, opIds: [] });
  expect(read.messages).toHaveLength(ids.length);
  expect(read.chunks).toHaveLength(rows.chunks.filter(({ slot }) => slot >= 0).length);
  await chat.write({
    ...rows,
    truncations: rows.chunks.map(({ messageId, slot, start }) => ({ messageId, slot, start })),
  });
  await chat.write({ removedMessageIds: ids });
  expect(await chat.readMessageIds()).toEqual([]);
}

describe("libsql", () => {
  function createRecordedDatabase() {
    const db = new Database(":memory:");
    const statements = [];
    function prepare(sql) {
      const prepared = db.prepare(sql);
      const record = (method, values) => {
        statements.push({ sql, values });
        return prepared[method](...values);
      };
      return { all: (...values) => record("all", values), run: (...values) => record("run", values) };
    }
    return { db, statements, database: findDatabase(sqliteChats({ prepare, exec: (sql) => db.exec(sql) })) };
  }

  test.each(["no", "stale", "fresh"])("every query uses its index with %s statistics", async (statistics) => {
    const { db, statements, database } = createRecordedDatabase();
    await addSmallChats(database, (n) => `owner${n}`);
    if (statistics === "stale") db.exec("ANALYZE");
    const chat = new TestChat(database, "me");
    await chat.write(createRows(5000));
    if (statistics === "fresh") db.exec("ANALYZE");
    function explain(recorded) {
      const plans = recorded.flatMap(({ sql, values }) => db.prepare(`EXPLAIN QUERY PLAN ${sql}`).all(values));
      return plans.map(({ detail }) => detail);
    }

    statements.length = 0;
    await makeSmallRequests(database, chat);
    const smallStatements = [...statements];
    await makeOwnerRequests(database);
    const smallSteps = explain(smallStatements);
    expect(smallSteps.filter((step) => step.endsWith("(chat_key=?)"))).toEqual([]);
    expect(smallSteps.filter((step) => /octet_results.*\(owner=\?( AND chat_id=\?)?\)/.test(step))).toEqual([]);
    const steps = explain(statements);
    expect(steps).toContainEqual(expect.stringContaining("octet_messages_by_depth"));
    expect(steps.filter((step) => /^SCAN (octet_|stored|.*USING)|AUTOMATIC/.test(step))).toEqual([]);
  });

  test.each(LARGE_WRITES)("writes %s within D1's limits", async (_, createLargeRows) => {
    const { statements, database } = createRecordedDatabase();
    await expectToWriteReadAndRemove(database, createLargeRows());
    const sizes = statements.flatMap(({ values }) => values.map((value) => Buffer.byteLength(String(value))));
    expect(Math.max(...sizes)).toBeLessThan(2_000_000);
    expect(statements.length).toBeLessThan(100);
  });

  test("reads by more ids than one of D1's parameters holds", async () => {
    const { statements, database } = createRecordedDatabase();
    const ids = Array.from({ length: 2000 }, (_, n) => `${n}`.padStart(1200, "x"));
    const chat = new TestChat(database, "me");
    await chat.write({ messages: ids.map((id) => toMessage(id)) });
    expect(await chat.readMessageIds({ ids })).toHaveLength(2000);
    expect(Math.max(...statements.at(-1).values.map(({ length }) => length))).toBeLessThan(2_000_000);
  });
});

describeWithPostgres(() => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres.stop());

  async function connect() {
    const client = new pg.Client({ connectionString: postgres.url });
    await client.connect();
    onTestFinished(() => client.end());
    await client.query("ALTER SYSTEM SET autovacuum = off");
    await client.query("SELECT pg_reload_conf()");
    return client;
  }

  test.each(["no", "stale", "fresh"])("a small request reads few pages with %s statistics", async (statistics) => {
    const client = await connect();
    let isMeasuring = false;
    const costs = [];
    async function query(sql, values) {
      if (isMeasuring) {
        await client.query("BEGIN");
        const { rows } = await client.query(`EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ${sql}`, values);
        await client.query("ROLLBACK");
        const [explained] = rows[0]["QUERY PLAN"];
        costs.push(...listScans(explained.Plan));
      }
      return client.query(sql, values);
    }
    const database = findDatabase(postgresChats({ query }, { prefix: `${statistics}_` }));
    await addSmallChats(database, (n) => `owner${n}`);
    if (statistics === "stale") await client.query("ANALYZE");
    await addSmallChats(database, () => "me");
    const chat = new TestChat(database, "me");
    await chat.write(createRows(5000));
    if (statistics === "fresh") await client.query("ANALYZE");

    isMeasuring = true;
    await makeSmallRequests(database, chat);
    await makeOwnerRequests(database);
    expect(costs.length).toBeGreaterThan(20);
    expect(costs.filter(({ rows, pages }) => rows > 30 || pages > Math.max(8, 2 * rows))).toEqual([]);
  });

  /** Returns the rows and pages that each scan of a table reads, each time that it runs. */
  function listScans(node) {
    const children = (node.Plans ?? []).flatMap(listScans);
    if (!node["Relation Name"] || !node["Node Type"].endsWith("Scan")) return children;
    const countPages = (step) => step["Shared Hit Blocks"] + step["Shared Read Blocks"];
    const subqueries = (node.Plans ?? []).filter((child) => child["Subplan Name"]);
    // The pages of a scan with subqueries include theirs, which are checked by themselves.
    const hasSubqueries = subqueries.length > 0 || node["Node Type"] === "Tid Scan";
    const pages = hasSubqueries ? 0 : countPages(node) / Math.max(1, node["Actual Loops"]);
    const rows = node["Actual Rows"] + (node["Rows Removed by Filter"] ?? 0);
    return [
      { scan: node["Index Name"] ?? node["Relation Name"], condition: node["Index Cond"], rows, pages },
      ...children,
    ];
  }

  test.each(LARGE_WRITES)("writes %s, reads it back and removes it", async (name, createLargeRows) => {
    const database = findDatabase(postgresChats(await connect(), { prefix: `large${name.length}_` }));
    await expectToWriteReadAndRemove(database, createLargeRows());
  });
});

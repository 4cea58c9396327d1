import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PGlite } from "@electric-sql/pglite";
import Database from "libsql";
import { postgresChats, sqliteChats } from "octet-chat/sql";
import { testHistoryStore } from "octet-chat/testing";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import * as released from "../released/0.2.0.js";
import { lastOf, message, textIn } from "../support/chats.ts";
import { run } from "../support/commands.ts";
import { historyApp } from "../support/history.ts";
import { describeWithPostgres, startPostgres } from "../support/postgres.ts";

const DOCS = readFileSync("docs/history-databases.md", "utf8");
const [POSTGRES_1, POSTGRES_2, SQLITE_1, SQLITE_2] = [...DOCS.matchAll(/^```sql\n([^]*?)^```/gm)].map(([, sql]) => sql);
const DATA_TABLES = ["chats", "pieces", "messages", "chunks", "search_chunks", "sizes", "results"];

const selectAllRows = (prefix) => DATA_TABLES.map((table) => `SELECT 1 FROM ${prefix}${table}`).join(" UNION ");

async function expectToWork(store) {
  const app = historyApp("A", { store });
  await (await app.open()).sendMessage("Q");
  expect(await app.storedTexts()).toEqual(["Q", "A"]);
  return app;
}

function createSQLite(sql = "") {
  const db = new Database(":memory:");
  db.exec(sql);
  return db;
}

describe("libsql", () => {
  test("passes the conformance checks", async () => {
    await expect(testHistoryStore(() => sqliteChats(createSQLite()))).resolves.toBeUndefined();
  });

  test("the docs' SQL makes the same tables, in a new database and in one of 0.2.0", async () => {
    const describeTables = (db) => {
      const rows = db.prepare("SELECT sql FROM sqlite_master").all();
      return rows.map(({ sql }) => sql?.replace(/\s/g, ""));
    };
    const automatic = createSQLite();
    await sqliteChats(automatic).list("me");
    expect(describeTables(createSQLite(SQLITE_1 + SQLITE_2))).toEqual(describeTables(automatic));

    const upgraded = createSQLite();
    await released.sqliteChats(upgraded).list("me");
    upgraded.exec(SQLITE_2);
    expect(describeTables(upgraded)).toEqual(describeTables(automatic));
  });

  test("writes nothing on first use if the app has run the docs' SQL", async () => {
    const db = createSQLite(`${SQLITE_1}${SQLITE_2} PRAGMA query_only = ON;`);
    expect(await sqliteChats(db).list("me")).toEqual([]);
  });

  test("deleteAll leaves no row, also with foreign keys switched off", async () => {
    const db = createSQLite("PRAGMA foreign_keys = OFF");
    const { store, user } = await expectToWork(sqliteChats(db, { prefix: "app_" }));
    await store.deleteAll(user);
    expect(db.prepare(selectAllRows("app_")).all()).toEqual([]);
  });

  test.each([
    ["a newer schema", `${SQLITE_1}${SQLITE_2} UPDATE octet_schema SET version = 2`],
    ["a newer schema without migrations", `${SQLITE_1} UPDATE octet_schema SET version = 2`],
    ["a newer migration", `${SQLITE_1}${SQLITE_2} INSERT INTO octet_migrations VALUES (3)`],
  ])("refuses %s", async (_, sql) => {
    await expect(sqliteChats(createSQLite(sql)).list("me")).rejects.toThrow("newer version");
  });

  test("refuses a prefix that is not a name", () => {
    expect(() => sqliteChats(createSQLite(), { prefix: "a; DROP" })).toThrow("`prefix`");
  });

  test("a write that fails halfway changes nothing", async () => {
    const db = createSQLite();
    const { store, user } = await expectToWork(sqliteChats(db));
    const before = await store.load(user, "default");
    db.exec("CREATE TRIGGER fail BEFORE INSERT ON octet_sizes BEGIN SELECT RAISE(ABORT, 'disk full'); END");
    await expect(store.rename(user, "default", "New")).rejects.toThrow("disk full");
    expect(await store.load(user, "default")).toEqual(before);
  });

  test("six processes start and write on one new file", async () => {
    const folder = mkdtempSync(join(tmpdir(), "octet-sqlite-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const file = join(folder, "chats.db");
    await Promise.all(
      Array.from({ length: 6 }, () => run(".", process.execPath, "test/stores/sqlite-process.js", file)),
    );
    expect((await sqliteChats(new Database(file)).load("me", "default")).messages).toHaveLength(60);
  });

  test("a database of schema version 1 opens whole", async () => {
    const store = sqliteChats(createSQLite(readFileSync("test/stores/fixtures/history-v1.sql", "utf8")));
    const { title, messages } = await store.load("me", "c");
    expect(title).toBe("Hi");
    expect(messages[0].message).toEqual(message("q", "user", "Hi"));
    expect(textIn(messages[1].message)).toBe("Hello");
  });
});

describe("PGlite", () => {
  const db = new PGlite();
  beforeAll(() => db.waitReady);
  afterAll(() => db.close());

  test("passes the conformance checks", async () => {
    await expect(testHistoryStore(() => postgresChats(db))).resolves.toBeUndefined();
  });
});

describeWithPostgres(() => {
  let postgres;
  let pool;
  const createPool = (url) => new pg.Pool({ connectionString: url }).on("error", () => {});
  beforeAll(async () => {
    postgres = await startPostgres();
    pool = createPool(postgres.url);
  });
  afterAll(() => pool.end().then(postgres.stop));

  test("passes the conformance checks", async () => {
    await expect(testHistoryStore(() => postgresChats(pool))).resolves.toBeUndefined();
  });

  test("ten connections make the tables at once", async () => {
    const lists = await Promise.all(
      Array.from({ length: 10 }, () => postgresChats(pool, { prefix: "race_" }).list("me")),
    );
    expect(lists.flat()).toEqual([]);
  });

  test("the docs' SQL makes the same tables, in a new database and in one of 0.2.0", async () => {
    async function describeTables(prefix) {
      const { rows } = await pool.query(
        `SELECT definition FROM (
          SELECT concat_ws(' ', table_name, column_name, data_type, collation_name, is_nullable) FROM information_schema.columns
          UNION ALL SELECT concat_ws(' ', indexname, indexdef) FROM pg_indexes
          UNION ALL SELECT concat_ws(' ', conname, pg_get_constraintdef(oid)) FROM pg_constraint
        ) AS definitions (definition) WHERE starts_with(definition, $1) ORDER BY definition`,
        [prefix],
      );
      return rows.map(({ definition }) => definition.replaceAll(prefix, ""));
    }
    await postgresChats(pool, { prefix: "automatic_" }).list("me");
    const automatic = await describeTables("automatic_");
    expect(automatic).toContain("sizes bytes bigint NO");
    await pool.query((POSTGRES_1 + POSTGRES_2).replaceAll("octet_", "fresh_"));
    expect(await describeTables("fresh_")).toEqual(automatic);

    await released.postgresChats(pool, { prefix: "upgraded_" }).list("me");
    await pool.query(POSTGRES_2.replaceAll("octet_", "upgraded_"));
    expect(await describeTables("upgraded_")).toEqual(automatic);
  });

  test("a role that may create nothing works on the docs' SQL, and deleteAll leaves no row", async () => {
    await pool.query((POSTGRES_1 + POSTGRES_2).replaceAll("octet_", "own_"));
    await pool.query(
      "CREATE ROLE app LOGIN; GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO app",
    );
    const limited = createPool(postgres.url.replace("postgres@", "app@"));
    onTestFinished(() => limited.end());
    const { store, user } = await expectToWork(postgresChats(limited, { prefix: "own_" }));
    await store.deleteAll(user);
    expect((await pool.query(selectAllRows("own_"))).rows).toEqual([]);
  });

  test("works with the longest prefix, and refuses a newer migration", async () => {
    const prefix = "p".repeat(40);
    await expectToWork(postgresChats(pool, { prefix }));
    await pool.query(`INSERT INTO ${prefix}migrations VALUES (3)`);
    await expect(postgresChats(pool, { prefix }).list("me")).rejects.toThrow("newer version");
  });

  test("an answer outlasts a restart of Postgres, and is then stored whole", async () => {
    const app = historyApp(["Half", { pause: true }, " done"], { store: postgresChats(pool) });
    const chat = await app.open();
    const answered = chat.sendMessage("Q");
    await expect.poll(() => textIn(lastOf(chat))).toBe("Half");
    postgres.pause();
    app.model.next();
    await answered;
    postgres.start();
    expect(lastOf(chat).status).toBe("done");
    expect(app.errors).not.toHaveLength(0);
    await expect.poll(() => app.storedTexts()).toEqual(["Q", "Half done"]);
  });
});

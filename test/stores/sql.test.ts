import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PGlite } from "@electric-sql/pglite";
import Database from "libsql";
import { memoryChats } from "octet-chat/server";
import { postgresChats, sqliteChats } from "octet-chat/sql";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { lastOf, message, textIn } from "../support/chats.ts";
import { run } from "../support/commands.ts";
import { testHistoryStore } from "../support/history-conformance.ts";
import { historyApp } from "../support/history.ts";
import { describeWithPostgres, startPostgres } from "../support/postgres.ts";

const [POSTGRES_SQL, SQLITE_SQL] = [...readFileSync("docs/history.md", "utf8").matchAll(/^```sql\n([^]*?)^```/gm)].map(
  ([, sql]) => sql,
);

async function expectToWork(store) {
  const app = historyApp("A", { store });
  await (await app.open()).sendMessage("Q");
  expect(await app.storedTexts()).toEqual(["Q", "A"]);
  return app;
}

function databaseOf(sql) {
  const db = new Database(":memory:");
  db.exec(sql);
  return db;
}

describe("memory", () => {
  testHistoryStore(memoryChats);
});

describe("libsql", () => {
  testHistoryStore(() => sqliteChats(new Database(":memory:")));

  test("the docs' SQL makes the same tables", async () => {
    const [own, byHand] = [new Database(":memory:"), databaseOf(SQLITE_SQL)];
    await Promise.all([own, byHand].map((db) => expectToWork(sqliteChats(db))));
    const schemaOf = (db) =>
      db
        .prepare("SELECT sql FROM sqlite_master")
        .all()
        .map(({ sql }) => sql?.replace(/\s/g, ""));
    expect(schemaOf(byHand)).toEqual(schemaOf(own));
  });

  test("deleteAll leaves no row, and a newer schema is left alone", async () => {
    const db = new Database(":memory:");
    const { store, user } = await expectToWork(sqliteChats(db, { prefix: "app_" }));
    await store.deleteAll(user);
    expect(db.prepare("SELECT 1 FROM app_chats UNION SELECT 1 FROM app_pieces").all()).toEqual([]);
    db.exec("UPDATE app_schema SET version = 2");
    await expect(sqliteChats(db, { prefix: "app_" }).list(user)).rejects.toThrow("newer version");
    expect(() => sqliteChats(db, { prefix: "a; DROP" })).toThrow("`prefix`");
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
    const store = sqliteChats(databaseOf(readFileSync("test/stores/fixtures/history-v1.sql", "utf8")));
    const { title, messages } = await store.load("me", "c");
    expect([title, messages[0].message, textIn(messages[1].message)]).toEqual([
      "Hi",
      message("q", "user", "Hi"),
      "Hello",
    ]);
  });
});

describe("PGlite", () => {
  const db = new PGlite();
  beforeAll(() => db.waitReady);
  afterAll(() => db.close());
  testHistoryStore(() => postgresChats(db));
});

describeWithPostgres(() => {
  let postgres, pool;
  const poolFor = (url) => new pg.Pool({ connectionString: url }).on("error", () => {});
  beforeAll(async () => void (pool = poolFor((postgres = await startPostgres()).url)));
  afterAll(() => pool.end().then(postgres.stop));

  testHistoryStore(() => postgresChats(pool));

  test("ten connections make the tables at once", async () => {
    const lists = await Promise.all(
      Array.from({ length: 10 }, () => postgresChats(pool, { prefix: "race_" }).list("me")),
    );
    expect(lists.flat()).toEqual([]);
  });

  test("a role that may create nothing works on the docs' SQL", async () => {
    await pool.query(
      `${POSTGRES_SQL.replaceAll("octet_", "own_")}; CREATE ROLE app LOGIN; GRANT SELECT, INSERT, UPDATE, DELETE ON own_chats, own_pieces, own_schema TO app`,
    );
    const limited = poolFor(postgres.url.replace("postgres@", "app@"));
    onTestFinished(() => limited.end());
    const { store, user } = await expectToWork(postgresChats(limited, { prefix: "own_" }));
    await store.deleteAll(user);
    expect((await pool.query("SELECT 1 FROM own_pieces")).rows).toEqual([]);
  });

  test("an answer outlasts a restart of Postgres, and is then stored whole", async () => {
    const app = historyApp(["Half", { pause: true }, " done"], { store: postgresChats(pool) });
    const chat = await app.open();
    const rested = chat.sendMessage("Q");
    await expect.poll(() => textIn(lastOf(chat))).toBe("Half");
    postgres.pause();
    app.model.next();
    await rested;
    postgres.start();
    expect([lastOf(chat).status, app.errors.length]).toEqual(["done", 1]);
    await expect.poll(() => app.storedTexts()).toEqual(["Q", "Half done"]);
  });
});

import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { createConnection, createPool } from "mysql2/promise";
import { testHistoryStore } from "octet-chat/testing";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { mysqlChats } from "../../examples/mysql-history/mysql-chats.ts";
import { hasMariaDB, startMariaDB } from "../../scripts/mariadb.js";
import { describeWith } from "../support/needs.ts";
import { typeCheck } from "../support/type-check.ts";

test("the MySQL example type-checks against the built package", async () => {
  const folder = ".mysql-example";
  mkdirSync(folder, { recursive: true });
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const files = ["../examples/mysql-history/mysql-chats.ts"];
  await expect(typeCheck(folder, files, { types: ["node"] })).resolves.toBeUndefined();
});

describeWith("MariaDB", hasMariaDB, () => {
  let mariadb;
  let pool;
  beforeAll(async () => {
    mariadb = await startMariaDB();
    const connection = await createConnection({ uri: mariadb.url, multipleStatements: true });
    await connection.query(readFileSync("examples/mysql-history/schema.sql", "utf8"));
    await connection.end();
    pool = createPool(mariadb.url);
  });
  afterAll(async () => {
    await pool?.end();
    await mariadb?.stop();
  });

  test("the MySQL example passes the conformance checks", async () => {
    await expect(testHistoryStore(() => mysqlChats(pool))).resolves.toBeUndefined();
  });
});

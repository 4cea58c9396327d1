// The SQL that SQLite and D1 share.
import type { ChatTable } from "../../server/history/store.ts";
import { chatFrom, createSetUp, escaped, listQuery, rowsOf, SCHEMA_VERSION, summaryFrom, type Row } from "./rows.ts";

export type Statement = [sql: string, values: (string | number)[]];

export type SQLiteDriver = {
  select: (...statement: Statement) => Promise<Row[]>;
  /** Runs all or none of the statements, and gives the rows of the last if that is a SELECT. It may run them twice. */
  transact: (statements: Statement[]) => Promise<Row[]>;
};

const tables = (prefix: string) => [
  `CREATE TABLE IF NOT EXISTS ${prefix}chats (
    chat_key TEXT PRIMARY KEY,
    owner TEXT NOT NULL,
    id TEXT NOT NULL,
    stamp TEXT NOT NULL,
    updated_at INTEGER NOT NULL,
    head TEXT NOT NULL,
    words TEXT NOT NULL,
    UNIQUE (owner, id)
  )`,
  `CREATE INDEX IF NOT EXISTS ${prefix}chats_by_time ON ${prefix}chats (owner, updated_at, id)`,
  `CREATE TABLE IF NOT EXISTS ${prefix}pieces (
    chat_key TEXT NOT NULL,
    message_id TEXT NOT NULL,
    n INTEGER NOT NULL,
    json TEXT NOT NULL,
    words TEXT NOT NULL,
    PRIMARY KEY (chat_key, message_id, n)
  )`,
  `CREATE TABLE IF NOT EXISTS ${prefix}schema (version INTEGER PRIMARY KEY)`,
  `INSERT OR IGNORE INTO ${prefix}schema VALUES (${SCHEMA_VERSION})`,
];

export function sqliteTable(driver: SQLiteDriver, prefix: string): ChatTable {
  const [chats, pieces] = [`${prefix}chats`, `${prefix}pieces`];
  const setUp = createSetUp(
    () => driver.select(`SELECT version FROM ${prefix}schema ORDER BY version DESC`, []),
    () => driver.transact(tables(prefix).map((sql) => [sql, []])),
  );
  const select = (...statement: Statement) => setUp().then(() => driver.select(...statement));
  const transact = (statements: Statement[]) => setUp().then(() => driver.transact(statements));

  return {
    async read(owner, id, only) {
      const wanted = only ? "AND message_id IN (SELECT value FROM json_each(?))" : "";
      const sql = `SELECT stamp, head, message_id, n, json FROM ${chats} AS chat
        LEFT JOIN ${pieces} AS piece ON piece.chat_key = chat.chat_key ${wanted} WHERE owner = ? AND chat.id = ?`;
      return chatFrom(
        await select(sql, [...(only ? [JSON.stringify(only.map(escaped))] : []), escaped(owner), escaped(id)]),
      );
    },
    async write(owner, id, change) {
      const { stamp, after } = change;
      const rows = rowsOf(change);
      const fields = [stamp, change.head.updatedAt, rows.head, rows.words, escaped(owner), escaped(id), after ?? stamp];
      const first = after
        ? `UPDATE ${chats} SET stamp = ?, updated_at = ?, head = ?, words = ? WHERE owner = ? AND id = ? AND stamp = ?`
        : `INSERT OR IGNORE INTO ${chats} (stamp, updated_at, head, words, owner, id, chat_key) VALUES (?, ?, ?, ?, ?, ?, ?)`;
      // A first statement that matches nothing does not end the transaction, so each of the others asks whether it did.
      const ifWritten = `FROM ${chats} WHERE owner = ? AND id = ? AND stamp = ?`;
      const written = [escaped(owner), escaped(id), stamp];
      const cut = `DELETE FROM ${pieces} WHERE message_id = ? AND n >= ? AND chat_key = (SELECT chat_key ${ifWritten})`;
      const put = `INSERT OR REPLACE INTO ${pieces} (message_id, n, json, words, chat_key) SELECT ?, ?, ?, ?, chat_key ${ifWritten}`;
      const found = await transact([
        [first, fields],
        ...rows.cuts.map((values): Statement => [cut, [...values, ...written]]),
        ...rows.pieces.map(({ messageId, n, json, words }): Statement => [
          put,
          [messageId, n, json, words, ...written],
        ]),
        [`SELECT chat_key ${ifWritten}`, written],
      ]);
      return found.length > 0;
    },
    list: async (owner, query) => (await select(...listQuery(prefix, "instr", owner, query))).map(summaryFrom),
    async delete(owner, id) {
      const theirs = `FROM ${chats} WHERE owner = ?${id === undefined ? "" : " AND id = ?"}`;
      const values = (id === undefined ? [owner] : [owner, id]).map(escaped);
      // Not by a foreign key, which some drivers leave switched off.
      await transact([
        [`DELETE FROM ${pieces} WHERE chat_key IN (SELECT chat_key ${theirs})`, values],
        [`DELETE ${theirs}`, values],
      ]);
    },
  };
}

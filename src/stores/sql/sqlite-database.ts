// The SQL that SQLite and D1 share. It keeps within D1's limits: 100 parameters to a statement and 2 MB to a value, so
// rows go in bulk as JSON. `CROSS JOIN` fixes the order of a join, which makes each given row one index lookup.
import { countUTF8Bytes } from "../../server/history/content.ts";
import type { ResultRow } from "../../server/history/database.ts";
import type { ConversionWrite, Version1Database } from "../../server/history/version-1-database.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { createReads, type Dialect } from "./reads.ts";
import { EXTRA_EXPIRED_RESULTS, getRowChanges, listColumns, toResultSet, type RowSet } from "./row-changes.ts";
import { getSQLiteMigration } from "./sqlite-schema.ts";
import { join, raw, sql, type Row, type Statement } from "./statement.ts";
import { createMigrator, type Tables } from "./tables.ts";

export type SQLiteDriver = {
  select: (statement: Statement) => Promise<Row[]>;
  /** Runs all or none of the statements, and returns the rows of the last if it has any. It may run them twice. */
  transact: (statements: Statement[]) => Promise<Row[]>;
};

const MAX_PARAMETER_BYTES = 1_900_000;
/** 2440587.5 is the Julian day of 1 January 1970. */
const NOW = raw("CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER)");

const SQLITE_DIALECT: Dialect = {
  now: NOW,
  contains: (column, word) => sql`instr(${column}, ${word}) > 0`,
  countBytes: (column) => sql`length(CAST(${column} AS BLOB))`,
  whereChat: (owner, chatId) => sql`WHERE owner = ${owner} AND id = ${chatId}`,
  isResultOfChat: (owner, chatId) => sql`owner = ${owner} AND chat_id = ${chatId}`,
  selectEach(ids, columns, table, condition) {
    const lists = toJSONArrays(ids).map((json) => sql`(${json})`);
    return sql`SELECT ${columns} FROM (VALUES ${join(lists, ", ")}) AS list
      CROSS JOIN json_each(list.column1) AS wanted CROSS JOIN ${table} WHERE ${condition}`;
  },
};

export function createSQLiteDatabase(driver: SQLiteDriver, tables: Tables): Version1Database {
  const migrate = createMigrator(tables, driver.select, () => driver.transact(getSQLiteMigration(tables.prefix)));

  async function select(statement: Statement): Promise<Row[]> {
    await migrate();
    return driver.select(statement);
  }

  async function transact(statements: Statement[]): Promise<Row[]> {
    await migrate();
    return driver.transact(statements);
  }

  return {
    ...createReads(tables, SQLITE_DIALECT, select),
    async write(owner, chatId, change) {
      const rows = await transact(getWriteStatements(tables, owner, chatId, change));
      return rows.length > 0;
    },
    async addResults(owner, chatId, results) {
      await transact(writeResults(tables, owner, chatId, results, raw("1 = 1")));
    },
    // A trigger deletes the rows that belong to a chat.
    async delete(owner, chatId) {
      await transact([sql`DELETE FROM ${tables.chats} WHERE owner = ${owner} AND id = ${chatId}`]);
    },
    async deleteAll(owner) {
      await transact([tables.chats, tables.results].map((table) => sql`DELETE FROM ${table} WHERE owner = ${owner}`));
    },
  };
}

/** The last statement gives a row if the chat was written. Running them all a second time has the same outcome. */
function getWriteStatements(tables: Tables, owner: string, chatId: string, change: ConversionWrite): Statement[] {
  // An UPDATE that matches nothing does not end a batch, so every later statement checks that the chat has the new etag.
  const selectChatKey = sql`SELECT chat_key FROM ${tables.chats}
    WHERE owner = ${owner} AND id = ${chatId} AND stamp = ${change.chat.etag}`;
  const isWritten = sql`EXISTS (${selectChatKey})`;
  const { clearedTables, deletions, insertions } = getRowChanges(tables, change);
  return [
    writeChatRow(tables, owner, chatId, change),
    ...clearedTables.map((table) => sql`DELETE FROM ${table} WHERE chat_key = (${selectChatKey})`),
    ...deletions.flatMap(({ table, condition, ...rowSet }) =>
      toGivenRows(rowSet).map(
        (given) => sql`DELETE FROM ${table} WHERE rowid IN (
          SELECT stored.rowid FROM ${given} CROSS JOIN ${table} AS stored
          WHERE stored.chat_key = (${selectChatKey}) AND ${condition}
        )`,
      ),
    ),
    ...insertions.flatMap(({ table, ...rowSet }) =>
      toGivenRows(rowSet).map(
        (given) => sql`INSERT OR REPLACE INTO ${table} (chat_key, ${listColumns(rowSet)})
          SELECT chat.chat_key, given.* FROM (${selectChatKey}) AS chat CROSS JOIN ${given}`,
      ),
    ),
    ...(change.results.length > 0 ? writeResults(tables, owner, chatId, change.results, isWritten) : []),
    selectChatKey,
  ];
}

function writeChatRow({ chats, results }: Tables, owner: string, chatId: string, change: ConversionWrite): Statement {
  const { etag, updatedAt, metadata, searchText } = change.chat;
  if (change.expectedEtag === undefined) {
    return sql`INSERT OR IGNORE INTO ${chats} (chat_key, owner, id, stamp, updated_at, head, words)
      SELECT ${createRandomId()}, ${owner}, ${chatId}, ${etag}, ${updatedAt}, ${metadata}, ${searchText}
      WHERE NOT EXISTS (
        SELECT 1 FROM ${results} WHERE owner = ${owner} AND chat_id = ${chatId} AND op_id = ${change.results[0]?.opId ?? ""}
      )`;
  }
  return sql`UPDATE ${chats} SET stamp = ${etag}, updated_at = ${updatedAt}, head = ${metadata}, words = ${searchText}
    WHERE owner = ${owner} AND id = ${chatId} AND stamp = ${change.expectedEtag}`;
}

function writeResults(
  { results }: Tables,
  owner: string,
  chatId: string,
  added: ResultRow[],
  condition: Statement,
): Statement[] {
  const rowSet = toResultSet(added);
  return [
    sql`DELETE FROM ${results} WHERE ${condition} AND rowid IN (
      SELECT rowid FROM ${results} WHERE owner = ${owner} AND expires_at < ${NOW}
      ORDER BY expires_at LIMIT ${added.length + EXTRA_EXPIRED_RESULTS}
    )`,
    ...toGivenRows(rowSet).map(
      (given) => sql`INSERT OR REPLACE INTO ${results} (owner, chat_id, ${listColumns(rowSet)})
        SELECT ${owner}, ${chatId}, given.* FROM ${given} WHERE ${condition}`,
    ),
  ];
}

/** Returns the rows as one or more subqueries named `given`, each for a statement of its own. */
function toGivenRows({ columns, rows }: RowSet): Statement[] {
  const fields = Object.keys(columns).map((name) => `json_extract(value, '$.${name}') AS ${name}`);
  return toJSONArrays(rows).map((json) => sql`(SELECT ${raw(fields.join(", "))} FROM json_each(${json})) AS given`);
}

/** Splits items over JSON arrays that each fit in a parameter. */
function toJSONArrays(items: unknown[]): string[] {
  const arrays: string[][] = [];
  let array: string[] = [];
  let bytes = 0;
  for (const item of items) {
    const json = JSON.stringify(item);
    const itemBytes = countUTF8Bytes(json) + ",".length;
    if (array.length === 0 || bytes + itemBytes > MAX_PARAMETER_BYTES) {
      array = [];
      arrays.push(array);
      bytes = 0;
    }
    array.push(json);
    bytes += itemBytes;
  }
  return arrays.map((texts) => `[${texts.join(",")}]`);
}

// A history store for MySQL and MariaDB, on the tables in schema.sql.
import { createHash } from "node:crypto";
import type { Pool, PoolConnection, ResultSetHeader, RowDataPacket } from "mysql2/promise";
import { createHistoryStore } from "octet-chat/server";
import type { HistoryMessageFilter, HistoryResultRow, HistoryStore, HistoryWrite } from "octet-chat/server";

/** The database's clock in milliseconds, whatever the session's time zone. */
const NOW = "(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(3)) DIV 1000)";
/** The `slot` of the chunks that hold search text. */
const SEARCH_SLOT = -1;
/** Keeps a statement under `max_allowed_packet`, which is 16 MB by default in MariaDB. */
const BATCH_CHARACTERS = 1_000_000;
const MAX_ATTEMPTS = 5;

/** Keeps chats in MySQL or MariaDB. The pool's character set must be utf8mb4, which is mysql2's default. */
export function mysqlChats(pool: Pool): HistoryStore {
  /** Runs `work` in a transaction. InnoDB resolves a deadlock by undoing one transaction, which then runs again. */
  async function transact<Result>(
    isolation: "REPEATABLE READ" | "READ COMMITTED",
    work: (connection: PoolConnection) => Promise<Result>,
  ): Promise<Result> {
    for (let attempt = 1; ; attempt++) {
      const connection = await pool.getConnection();
      try {
        await connection.query(`SET TRANSACTION ISOLATION LEVEL ${isolation}`);
        await connection.beginTransaction();
        const result = await work(connection);
        await connection.commit();
        return result;
      } catch (error) {
        await connection.rollback().catch(() => connection.destroy());
        if (!hasCode(error, "ER_LOCK_DEADLOCK") || attempt === MAX_ATTEMPTS) throw error;
      } finally {
        connection.release();
      }
    }
  }

  return createHistoryStore({
    // All the queries of a REPEATABLE READ transaction see one snapshot.
    read: (owner, chatId, { messages, contentIds, opIds }) =>
      transact("REPEATABLE READ", async (connection) => {
        const key = getChatKey(owner, chatId);
        const [chat] = await select(connection, "SELECT etag, metadata FROM chats WHERE chat_key = ?", [key]);
        const selectIn = (sql: string, ids: string[]) => (ids.length > 0 ? select(connection, sql, [key, ids]) : []);
        const messageRows = await selectMessages(connection, key, messages);
        const chunks = await selectIn(
          "SELECT * FROM chat_chunks WHERE chat_key = ? AND message_id IN (?) AND slot >= 0",
          contentIds,
        );
        const results = await selectIn("SELECT * FROM chat_results WHERE chat_key = ? AND op_id IN (?)", opIds);
        // Binary columns arrive as Buffers, which `String` decodes as UTF-8.
        return {
          now: await readClock(connection),
          chat: chat && { etag: String(chat.etag), metadata: String(chat.metadata) },
          messages: messageRows.map((row) => ({
            id: String(row.id),
            chatVersion: Number(row.chat_version),
            depth: Number(row.depth),
            header: String(row.header),
          })),
          chunks: chunks.map((row) => ({
            messageId: String(row.message_id),
            slot: Number(row.slot),
            start: Number(row.start),
            text: String(row.text),
          })),
          results: results.map((row) => ({ opId: String(row.op_id), result: String(row.result) })),
        };
      }),

    // The lock on the chat's row orders its writers. READ COMMITTED takes no gap locks, which would block other chats.
    write: (owner, chatId, change) =>
      transact("READ COMMITTED", async (connection) => {
        if (!(await writeChat(connection, owner, chatId, change))) return false;
        await writeMessages(connection, getChatKey(owner, chatId), change);
        await writeResults(connection, owner, chatId, change.results);
        return true;
      }),

    async list(owner, { words, after, limit }) {
      let sql = "SELECT id, metadata FROM chats WHERE owner = ?";
      const values: unknown[] = [owner];
      if (after) {
        sql += " AND (updated_at < ? OR (updated_at = ? AND id < ?))";
        values.push(after.updatedAt, after.updatedAt, after.id);
      }
      for (const word of words) {
        sql += ` AND (INSTR(search_text, CAST(? AS BINARY)) > 0 OR (
          SELECT 1 FROM chat_chunks
          WHERE chat_key = chats.chat_key AND slot = ${SEARCH_SLOT} AND INSTR(text, CAST(? AS BINARY)) > 0 LIMIT 1
        ) IS NOT NULL)`;
        values.push(word, word);
      }
      const rows = await select(pool, `${sql} ORDER BY updated_at DESC, id DESC LIMIT ?`, [...values, limit]);
      const chats = rows.map((row) => ({ id: String(row.id), metadata: String(row.metadata) }));
      return { now: await readClock(pool), chats };
    },

    addResults: (owner, chatId, results) =>
      transact("READ COMMITTED", (connection) => writeResults(connection, owner, chatId, results)),

    // The foreign keys delete the chat's messages and chunks.
    async delete(owner, chatId) {
      await pool.query("DELETE FROM chats WHERE chat_key = ?", [getChatKey(owner, chatId)]);
    },

    deleteAll: (owner) =>
      transact("READ COMMITTED", async (connection) => {
        await connection.query("DELETE FROM chats WHERE owner = ?", [owner]);
        await connection.query("DELETE FROM chat_results WHERE owner = ?", [owner]);
      }),

    async getBytes(owner) {
      const [row] = await select(pool, "SELECT COALESCE(SUM(bytes), 0) AS bytes FROM chats WHERE owner = ?", [owner]);
      return Number(row?.bytes);
    },
  });
}

function getChatKey(owner: string, chatId: string): Buffer {
  return createHash("sha256")
    .update(JSON.stringify([owner, chatId]))
    .digest();
}

function hasCode(error: unknown, code: string): boolean {
  return error instanceof Error && "code" in error && error.code === code;
}

async function select(client: Pool | PoolConnection, sql: string, values: unknown[]): Promise<RowDataPacket[]> {
  const [rows] = await client.query<RowDataPacket[]>(sql, values);
  return rows;
}

async function readClock(client: Pool | PoolConnection): Promise<number> {
  const [row] = await select(client, `SELECT ${NOW} AS now`, []);
  return Number(row?.now);
}

async function selectMessages(connection: PoolConnection, key: Buffer, filter: HistoryMessageFilter) {
  const selectWhere = (condition: string, ...values: unknown[]) =>
    select(connection, `SELECT * FROM chat_messages WHERE chat_key = ? AND ${condition}`, [key, ...values]);
  if ("ids" in filter) return filter.ids.length > 0 ? selectWhere("id IN (?)", filter.ids) : [];
  if ("changedAfter" in filter) return selectWhere("chat_version > ?", filter.changedAfter);
  return selectWhere("depth BETWEEN ? AND ?", filter.minDepth, filter.maxDepth);
}

/** Creates or updates the chat's row. Returns false if another write came first. */
async function writeChat(
  connection: PoolConnection,
  owner: string,
  id: string,
  change: HistoryWrite,
): Promise<boolean> {
  const key = getChatKey(owner, id);
  const { etag, metadata, updatedAt, searchText, bytes } = change.chat;
  const columns = { etag, metadata, updated_at: updatedAt, search_text: searchText, bytes };
  if (change.expectedEtag !== undefined) {
    const sql = "UPDATE chats SET ? WHERE chat_key = ? AND etag = ?";
    const [{ affectedRows }] = await connection.query<ResultSetHeader>(sql, [columns, key, change.expectedEtag]);
    return affectedRows > 0;
  }
  const selectResult = "SELECT 1 FROM chat_results WHERE chat_key = ? AND op_id = ?";
  const earlierResults = await select(connection, selectResult, [key, change.results[0]?.opId ?? ""]);
  if (earlierResults.length > 0) return false;
  try {
    await connection.query("INSERT INTO chats SET ?", [{ chat_key: key, owner, id, ...columns }]);
    return true;
  } catch (error) {
    if (hasCode(error, "ER_DUP_ENTRY")) return false;
    throw error;
  }
}

async function writeMessages(connection: PoolConnection, key: Buffer, change: HistoryWrite): Promise<void> {
  for (const ids of splitIntoBatches(change.removedMessageIds)) {
    await connection.query("DELETE FROM chat_messages WHERE chat_key = ? AND id IN (?)", [key, ids]);
    await connection.query("DELETE FROM chat_chunks WHERE chat_key = ? AND message_id IN (?)", [key, ids]);
  }
  for (const { messageId, slot, start } of change.truncations) {
    const sql = "DELETE FROM chat_chunks WHERE chat_key = ? AND message_id = ? AND slot = ? AND start >= ?";
    await connection.query(sql, [key, messageId, slot, start]);
  }
  for (const messages of splitIntoBatches(change.messages)) {
    const rows = messages.map(({ id, chatVersion, depth, header }) => [key, id, chatVersion, depth, header]);
    await connection.query("REPLACE INTO chat_messages (chat_key, id, chat_version, depth, header) VALUES ?", [rows]);
  }
  for (const chunks of splitIntoBatches(change.chunks)) {
    const rows = chunks.map(({ messageId, slot, start, text }) => [key, messageId, slot, start, text]);
    await connection.query("INSERT INTO chat_chunks (chat_key, message_id, slot, start, text) VALUES ?", [rows]);
  }
}

async function writeResults(connection: PoolConnection, owner: string, chatId: string, results: HistoryResultRow[]) {
  if (results.length === 0) return;
  const key = getChatKey(owner, chatId);
  const rows = results.map(({ opId, result, expiresAt }) => [key, opId, owner, result, expiresAt]);
  await connection.query(`DELETE FROM chat_results WHERE owner = ? AND expires_at < ${NOW} LIMIT 1000`, [owner]);
  await connection.query("REPLACE INTO chat_results (chat_key, op_id, owner, result, expires_at) VALUES ?", [rows]);
}

/** One write can hold 50,000 messages, or a file of many megabytes. */
function* splitIntoBatches<Item>(items: Item[]): Generator<Item[]> {
  let batch: Item[] = [];
  let characters = 0;
  for (const item of items) {
    batch.push(item);
    characters += JSON.stringify(item).length;
    if (characters < BATCH_CHARACTERS) continue;
    yield batch;
    batch = [];
    characters = 0;
  }
  if (batch.length > 0) yield batch;
}

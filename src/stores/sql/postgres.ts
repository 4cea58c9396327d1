import { createHistoryStore } from "../../server/history/history-store.ts";
import type { HistoryStore } from "../../server/history/store.ts";
import {
  chatFrom,
  checkedPrefix,
  createSetUp,
  escaped,
  listQuery,
  rowsOf,
  SCHEMA_VERSION,
  summaryFrom,
  type Row,
  type SQLOptions,
} from "./rows.ts";

/** The part of a `pg` Pool or Client, or of PGlite, that is used. */
export type PostgresClient = { query(text: string, values: unknown[]): Promise<{ rows: unknown[] }> };

// Any number will do that other code is unlikely to lock.
const SET_UP_LOCK = 7_264_318_809;

const tables = (prefix: string) => `
CREATE TABLE IF NOT EXISTS ${prefix}chats (
  chat_key text COLLATE "C" PRIMARY KEY,
  owner text COLLATE "C" NOT NULL,
  id text COLLATE "C" NOT NULL,
  stamp text NOT NULL,
  updated_at bigint NOT NULL,
  head text NOT NULL,
  words text NOT NULL,
  UNIQUE (owner, id)
);
CREATE INDEX IF NOT EXISTS ${prefix}chats_by_time ON ${prefix}chats (owner, updated_at, id);
CREATE TABLE IF NOT EXISTS ${prefix}pieces (
  chat_key text COLLATE "C" NOT NULL REFERENCES ${prefix}chats ON DELETE CASCADE,
  message_id text COLLATE "C" NOT NULL,
  n integer NOT NULL,
  json text NOT NULL,
  words text NOT NULL,
  PRIMARY KEY (chat_key, message_id, n)
);
CREATE TABLE IF NOT EXISTS ${prefix}schema (version integer PRIMARY KEY);
INSERT INTO ${prefix}schema VALUES (${SCHEMA_VERSION}) ON CONFLICT DO NOTHING;`;

/** A whole change as one statement, which is a transaction on any connection of a pool. */
function writeQuery(prefix: string, isNew: boolean): string {
  const chat = isNew
    ? `INSERT INTO ${prefix}chats (owner, id, stamp, updated_at, head, words, chat_key) VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING`
    : `UPDATE ${prefix}chats SET stamp = $3, updated_at = $4, head = $5, words = $6 WHERE owner = $1 AND id = $2 AND stamp = $7`;
  return `WITH chat AS (${chat} RETURNING chat_key),
    cut AS (
      DELETE FROM ${prefix}pieces AS piece USING chat, json_array_elements($8::text::json) AS cut
      WHERE piece.chat_key = chat.chat_key AND piece.message_id = cut->>0 AND piece.n >= (cut->>1)::integer
    ),
    put AS (
      INSERT INTO ${prefix}pieces (chat_key, message_id, n, json, words)
      SELECT chat_key, piece.* FROM chat, json_to_recordset($9::text::json) AS piece ("messageId" text, n integer, "json" text, words text)
      ON CONFLICT (chat_key, message_id, n) DO UPDATE SET json = excluded.json, words = excluded.words
    )
    SELECT 1 FROM chat`;
}

/**
 * Keeps chats in Postgres, and makes its tables on first use. It takes a `pg` Pool or Client, PGlite, or anything with
 * their `query(text, values)`.
 *
 * @example
 * history: { store: postgresChats(new Pool()), owner }
 */
export function postgresChats(client: PostgresClient, options: SQLOptions = {}): HistoryStore {
  const prefix = checkedPrefix(options);
  if (typeof client?.query !== "function")
    throw new TypeError("postgresChats() needs a client with `query`, such as a `pg` Pool.");
  const send = async (sql: string, values: unknown[] = []) => (await client.query(sql, values)).rows as Row[];
  const setUp = createSetUp(
    () => send(`SELECT version FROM ${prefix}schema ORDER BY version DESC`),
    // IF NOT EXISTS is not safe from a race without the lock.
    () => send(`DO $$ BEGIN PERFORM pg_advisory_xact_lock(${SET_UP_LOCK}); ${tables(prefix)} END $$`),
  );
  const query = (sql: string, values: unknown[]) => setUp().then(() => send(sql, values));

  return createHistoryStore({
    async read(owner, id, only) {
      const wanted = only ? "AND message_id IN (SELECT json_array_elements_text($3::text::json))" : "";
      const sql = `SELECT stamp, head, message_id, n, json FROM ${prefix}chats AS chat
        LEFT JOIN ${prefix}pieces AS piece ON piece.chat_key = chat.chat_key ${wanted} WHERE owner = $1 AND id = $2`;
      return chatFrom(
        await query(sql, [escaped(owner), escaped(id), ...(only ? [JSON.stringify(only.map(escaped))] : [])]),
      );
    },
    async write(owner, id, change) {
      const { stamp, after } = change;
      const { head, words, cuts, pieces } = rowsOf(change);
      const chat = [escaped(owner), escaped(id), stamp, change.head.updatedAt, head, words, after ?? stamp];
      return (
        (await query(writeQuery(prefix, !after), [...chat, JSON.stringify(cuts), JSON.stringify(pieces)])).length > 0
      );
    },
    async list(owner, given) {
      const [sql, values] = listQuery(prefix, "strpos", owner, given);
      let count = 0;
      return (
        await query(
          sql.replaceAll("?", () => `$${++count}`),
          values,
        )
      ).map(summaryFrom);
    },
    async delete(owner, id) {
      const all = `DELETE FROM ${prefix}chats WHERE owner = $1`;
      await (id === undefined
        ? query(all, [escaped(owner)])
        : query(`${all} AND id = $2`, [escaped(owner), escaped(id)]));
    },
  });
}

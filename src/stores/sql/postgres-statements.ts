// The SQL that is particular to Postgres. Each write is one statement, which is a transaction on any connection of a
// pool. Lookups are lateral subqueries with `OFFSET 0`, which the planner cannot turn into a join that reads a whole
// chat, and deletions go by the `ctid` that such a lookup finds.
import type { ResultRow } from "../../server/history/database.ts";
import type { ConversionWrite } from "../../server/history/version-1-database.ts";
import { createRandomId } from "../../utils/random-id.ts";
import type { Dialect } from "./reads.ts";
import { EXTRA_EXPIRED_RESULTS, getRowChanges, listColumns, toResultSet } from "./row-changes.ts";
import type { Deletion, Insertion, RowSet } from "./row-changes.ts";
import { join, raw, sql, type Statement } from "./statement.ts";
import type { Tables } from "./tables.ts";

const NOW = raw("floor(extract(epoch FROM statement_timestamp()) * 1000)::bigint");
/** The key of the chat that is being written. It is NULL if the etag did not match, and then no row is touched. */
const CHAT_KEY = raw("(SELECT chat_key FROM chat)");

const hashChatId = (chatId: string) => sql`sha256(convert_to(${chatId}::text, 'UTF8'))`;
/** Drivers differ in how they bind a JSON parameter, and agree on text. */
const toJSON = (value: unknown) => sql`${JSON.stringify(value)}::text::json`;

/**
 * With `id = ?`, a planner that expects one chat for each owner may pick the index by time, and read all the owner's
 * entries in it. Only the index by id gives this order.
 */
function whereChat(owner: string, chatId: string): Statement {
  return sql`WHERE owner = ${owner} AND id BETWEEN ${chatId} AND ${chatId} ORDER BY id LIMIT 1`;
}

/** A condition on the `chats` table that selects one chat. */
export function isChat({ chats }: Tables, owner: string, chatId: string): Statement {
  return sql`chat_key = (SELECT chat_key FROM ${chats} ${whereChat(owner, chatId)})`;
}

export const POSTGRES_DIALECT: Dialect = {
  now: NOW,
  contains: (column, word) => sql`strpos(${column}, ${word}) > 0`,
  countBytes: (column) => sql`octet_length(${column})`,
  whereChat,
  isResultOfChat: (owner, chatId) => sql`owner = ${owner} AND chat_id_hash = ${hashChatId(chatId)}`,
  selectEach: (ids, columns, table, condition) =>
    sql`SELECT found.* FROM json_array_elements_text(${toJSON(ids)}) AS wanted,
      LATERAL (SELECT ${columns} FROM ${table} WHERE ${condition} OFFSET 0) AS found`,
};

/** Returns a statement that gives a row if the chat was written. It has only the parts that the change needs. */
export function getWriteStatement(tables: Tables, owner: string, chatId: string, change: ConversionWrite): Statement {
  const { clearedTables, deletions, insertions } = getRowChanges(tables, change);
  const deletes = [
    ...clearedTables.map((table) => sql`DELETE FROM ${table} WHERE chat_key = ${CHAT_KEY}`),
    ...deletions.map(deleteRows),
  ];
  // The parts of a WITH run in no fixed order. Counting the deleted rows makes an insertion wait for the deletions.
  const counts = deletes.map((_, index) => raw(`(SELECT count(*) FROM deleted_${index})`));
  const afterDeletes = sql`${join([raw("0"), ...counts], " + ")} >= 0`;

  const parts = [
    sql`chat AS (${writeChatRow(tables, owner, chatId, change)} RETURNING chat_key)`,
    ...deletes.map((statement, index) => sql`${raw(`deleted_${index}`)} AS (${statement} RETURNING 1)`),
    ...insertions.map((rows, index) => sql`${raw(`inserted_${index}`)} AS (${insertRows(rows, afterDeletes)})`),
  ];
  if (change.results.length > 0) {
    parts.push(writeResults(tables, owner, chatId, change.results, sql`${CHAT_KEY} IS NOT NULL`));
  }
  return sql`WITH ${join(parts, ", ")} SELECT 1 FROM chat`;
}

export function getAddResultsStatement(tables: Tables, owner: string, chatId: string, results: ResultRow[]): Statement {
  return sql`WITH ${writeResults(tables, owner, chatId, results, raw("true"))} SELECT 1`;
}

function writeChatRow(tables: Tables, owner: string, chatId: string, change: ConversionWrite): Statement {
  const { chats, results } = tables;
  const { etag, updatedAt, metadata, searchText } = change.chat;
  if (change.expectedEtag === undefined) {
    return sql`INSERT INTO ${chats} (chat_key, owner, id, stamp, updated_at, head, words)
      SELECT ${createRandomId()}, ${owner}, ${chatId}, ${etag}, ${updatedAt}, ${metadata}, ${searchText}
      WHERE NOT EXISTS (
        SELECT 1 FROM ${results}
        WHERE ${POSTGRES_DIALECT.isResultOfChat(owner, chatId)} AND op_id = ${change.results[0]?.opId ?? ""}
      )
      ON CONFLICT DO NOTHING`;
  }
  return sql`UPDATE ${chats} SET stamp = ${etag}, updated_at = ${updatedAt}, head = ${metadata}, words = ${searchText}
    WHERE ${isChat(tables, owner, chatId)} AND stamp = ${change.expectedEtag}`;
}

function toGivenRows({ columns, rows }: RowSet): Statement {
  const definitions = Object.entries(columns).map(([name, type]) => `${name} ${type}`);
  return sql`json_to_recordset(${toJSON(rows)}) AS given (${raw(definitions.join(", "))})`;
}

function deleteRows(deletion: Deletion): Statement {
  const { table, condition } = deletion;
  return sql`DELETE FROM ${table} WHERE ctid = ANY (ARRAY(
    SELECT found.ctid FROM ${toGivenRows(deletion)},
    LATERAL (SELECT ctid FROM ${table} AS stored WHERE chat_key = ${CHAT_KEY} AND ${condition} OFFSET 0) AS found
  ))`;
}

function insertRows(insertion: Insertion, condition: Statement): Statement {
  const { table, key, columns } = insertion;
  const updates = Object.keys(columns)
    .filter((name) => !key.includes(name))
    .map((name) => `${name} = excluded.${name}`);
  return sql`INSERT INTO ${table} (chat_key, ${listColumns(insertion)})
    SELECT chat_key, given.* FROM chat, ${toGivenRows(insertion)} WHERE ${condition}
    ON CONFLICT (${raw(["chat_key", ...key].join(", "))}) DO UPDATE SET ${raw(updates.join(", "))}`;
}

/** Returns two parts of a WITH. Writes to the owner's other chats delete expired results too, and are not waited for. */
function writeResults(
  { results }: Tables,
  owner: string,
  chatId: string,
  added: ResultRow[],
  condition: Statement,
): Statement {
  const rowSet = toResultSet(added);
  return sql`expired AS (
      DELETE FROM ${results} WHERE ${condition} AND ctid = ANY (ARRAY(
        SELECT ctid FROM ${results} WHERE owner = ${owner} AND expires_at >= 0 AND expires_at < ${NOW}
        ORDER BY expires_at LIMIT ${added.length + EXTRA_EXPIRED_RESULTS} FOR UPDATE SKIP LOCKED
      )) RETURNING 1
    ),
    added AS (
      INSERT INTO ${results} (owner, chat_id_hash, ${listColumns(rowSet)})
      SELECT ${owner}::text, ${hashChatId(chatId)}, given.* FROM ${toGivenRows(rowSet)}
      WHERE ${condition} AND (SELECT count(*) FROM expired) >= 0
      ON CONFLICT (owner, chat_id_hash, op_id) DO UPDATE SET result = excluded.result, expires_at = excluded.expires_at
    )`;
}

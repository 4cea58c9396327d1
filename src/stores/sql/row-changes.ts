// Describes a write as rows to delete and to insert, table by table. Postgres and SQLite each turn that into SQL.
import { SEARCH_SLOT, type ChunkKey, type ResultRow } from "../../server/history/database.ts";
import type { ConversionWrite } from "../../server/history/version-1-database.ts";
import { raw, type Statement } from "./statement.ts";
import type { Tables } from "./tables.ts";

/** Rows that are sent as one JSON parameter. `columns` has the SQL type of each of their fields. */
export type RowSet = { columns: Record<string, "text" | "bigint">; rows: object[] };

/** Deletes the chat's rows that match any row of the set. `condition` calls the two `stored` and `given`. */
export type Deletion = RowSet & { table: Statement; condition: Statement };

/** Inserts rows for the chat, or replaces those with the same `key`, which names the primary key after `chat_key`. */
export type Insertion = RowSet & { table: Statement; key: string[] };

/** To be applied in this order. No deletion or insertion is empty. */
export type RowChanges = { clearedTables: Statement[]; deletions: Deletion[]; insertions: Insertion[] };

/** A write deletes this many more expired results than it adds, so that they never pile up and no write is slow. */
export const EXTRA_EXPIRED_RESULTS = 100;

export function getRowChanges(tables: Tables, change: ConversionWrite): RowChanges {
  const clearedTables = change.clearsRows ? [tables.messages, tables.chunks, tables.searchChunks] : [];
  if (change.clearsVersion1) clearedTables.push(tables.pieces);
  return {
    clearedTables,
    deletions: getDeletions(tables, change).filter(({ rows }) => rows.length > 0),
    insertions: getInsertions(tables, change).filter(({ rows }) => rows.length > 0),
  };
}

const isSearchText = ({ slot }: ChunkKey) => slot === SEARCH_SLOT;
const isContent = ({ slot }: ChunkKey) => slot !== SEARCH_SLOT;

function getDeletions(tables: Tables, { removedMessageIds, truncations }: ConversionWrite): Deletion[] {
  const removed = removedMessageIds.map((id) => ({ message_id: id }));
  const isSameMessage = "stored.message_id = given.message_id";
  return [
    ...[tables.messages, tables.chunks, tables.searchChunks].map((table): Deletion => ({
      table,
      condition: raw(isSameMessage),
      columns: { message_id: "text" },
      rows: removed,
    })),
    {
      table: tables.chunks,
      condition: raw(`${isSameMessage} AND stored.slot = given.slot AND stored.start >= given.start`),
      columns: { message_id: "text", slot: "bigint", start: "bigint" },
      rows: truncations.filter(isContent).map(({ messageId, slot, start }) => ({ message_id: messageId, slot, start })),
    },
    {
      table: tables.searchChunks,
      condition: raw(`${isSameMessage} AND stored.start >= given.start`),
      columns: { message_id: "text", start: "bigint" },
      rows: truncations.filter(isSearchText).map(({ messageId, start }) => ({ message_id: messageId, start })),
    },
  ];
}

function getInsertions(tables: Tables, { chat, messages, chunks, clearsVersion1 }: ConversionWrite): Insertion[] {
  // A row in `sizes` marks a chat as converted, so only the last step of a conversion writes one.
  const isStillVersion1 = clearsVersion1 === false;
  return [
    {
      table: tables.messages,
      key: ["message_id"],
      columns: { message_id: "text", chat_version: "bigint", depth: "bigint", header: "text" },
      rows: messages.map(({ id, chatVersion, depth, header }) => ({
        message_id: id,
        chat_version: chatVersion,
        depth,
        header,
      })),
    },
    {
      table: tables.chunks,
      key: ["message_id", "slot", "start"],
      columns: { message_id: "text", slot: "bigint", start: "bigint", text: "text" },
      rows: chunks
        .filter(isContent)
        .map(({ messageId, slot, start, text }) => ({ message_id: messageId, slot, start, text })),
    },
    {
      table: tables.searchChunks,
      key: ["message_id", "start"],
      columns: { message_id: "text", start: "bigint", text: "text" },
      rows: chunks.filter(isSearchText).map(({ messageId, start, text }) => ({ message_id: messageId, start, text })),
    },
    {
      table: tables.sizes,
      key: [],
      columns: { bytes: "bigint" },
      rows: isStillVersion1 ? [] : [{ bytes: chat.bytes }],
    },
  ];
}

export function toResultSet(results: ResultRow[]): RowSet {
  // Postgres refuses an upsert that names one key twice.
  const unique = new Map(results.map((result) => [result.opId, result]));
  return {
    columns: { op_id: "text", result: "text", expires_at: "bigint" },
    rows: [...unique.values()].map(({ opId, result, expiresAt }) => ({ op_id: opId, result, expires_at: expiresAt })),
  };
}

export function listColumns({ columns }: RowSet): Statement {
  return raw(Object.keys(columns).join(", "));
}

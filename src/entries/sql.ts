export { postgresChats } from "../stores/sql/postgres.ts";
export { sqliteChats } from "../stores/sql/sqlite.ts";

// The other types that appear in the signatures of these exports.
export type { PostgresClient } from "../stores/sql/postgres.ts";
export type { SQLOptions } from "../stores/sql/tables.ts";
export type { Prepared as SQLiteStatement, SQLiteDatabase } from "../stores/sql/sqlite.ts";
export type * from "./types/events.ts";
export type * from "./types/history-store.ts";
export type * from "./types/messages.ts";
export type * from "./types/saved-chats.ts";

export { postgresChats } from "../adapters/sql/postgres.ts";
export { sqliteChats } from "../adapters/sql/sqlite.ts";

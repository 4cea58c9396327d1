export { postgresChats } from "../stores/sql/postgres.ts";
export { sqliteChats } from "../stores/sql/sqlite.ts";

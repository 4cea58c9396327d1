// The tables in SQLite and D1. docs/history-databases.md has the same SQL, for apps that run their own migrations.
import { raw, type Statement } from "./statement.ts";
import { MIGRATION_VERSION, SCHEMA_VERSION } from "./tables.ts";

const getVersion1SQL = (prefix: string) => [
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

const getVersion2SQL = (prefix: string) => [
  `CREATE TABLE IF NOT EXISTS ${prefix}messages (
    chat_key TEXT NOT NULL,
    message_id TEXT NOT NULL,
    chat_version INTEGER NOT NULL,
    depth INTEGER NOT NULL,
    header TEXT NOT NULL,
    PRIMARY KEY (chat_key, message_id)
  )`,
  `CREATE INDEX IF NOT EXISTS ${prefix}messages_by_version ON ${prefix}messages (chat_key, chat_version)`,
  `CREATE INDEX IF NOT EXISTS ${prefix}messages_by_depth ON ${prefix}messages (chat_key, depth)`,
  `CREATE TABLE IF NOT EXISTS ${prefix}chunks (
    chat_key TEXT NOT NULL,
    message_id TEXT NOT NULL,
    slot INTEGER NOT NULL,
    start INTEGER NOT NULL,
    text TEXT NOT NULL,
    PRIMARY KEY (chat_key, message_id, slot, start)
  )`,
  `CREATE TABLE IF NOT EXISTS ${prefix}search_chunks (
    chat_key TEXT NOT NULL,
    message_id TEXT NOT NULL,
    start INTEGER NOT NULL,
    text TEXT NOT NULL,
    PRIMARY KEY (chat_key, message_id, start)
  )`,
  `CREATE TABLE IF NOT EXISTS ${prefix}sizes (chat_key TEXT PRIMARY KEY, bytes INTEGER NOT NULL)`,
  `CREATE TABLE IF NOT EXISTS ${prefix}results (
    owner TEXT NOT NULL,
    chat_id TEXT NOT NULL,
    op_id TEXT NOT NULL,
    result TEXT NOT NULL,
    expires_at INTEGER NOT NULL,
    PRIMARY KEY (owner, chat_id, op_id)
  )`,
  `CREATE INDEX IF NOT EXISTS ${prefix}results_by_expiry ON ${prefix}results (owner, expires_at)`,
  // Some drivers leave foreign keys switched off. A trigger always runs, also when a 0.2.0 server deletes the chat.
  `CREATE TRIGGER IF NOT EXISTS ${prefix}delete_chat_rows AFTER DELETE ON ${prefix}chats BEGIN
    DELETE FROM ${prefix}pieces WHERE chat_key = old.chat_key;
    DELETE FROM ${prefix}messages WHERE chat_key = old.chat_key;
    DELETE FROM ${prefix}chunks WHERE chat_key = old.chat_key;
    DELETE FROM ${prefix}search_chunks WHERE chat_key = old.chat_key;
    DELETE FROM ${prefix}sizes WHERE chat_key = old.chat_key;
  END`,
  `CREATE TABLE IF NOT EXISTS ${prefix}migrations (version INTEGER PRIMARY KEY)`,
  `INSERT OR IGNORE INTO ${prefix}migrations VALUES (${MIGRATION_VERSION})`,
];

/** Returns the statements of the migration, to run in one transaction. Running them again changes nothing. */
export function getSQLiteMigration(prefix: string): Statement[] {
  return [...getVersion1SQL(prefix), ...getVersion2SQL(prefix)].map(raw);
}

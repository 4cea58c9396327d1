// The names and versions of the tables that the SQL stores share.
//
// Version 1 of the tables is `chats`, `pieces` and `schema`. Version 2 only adds tables, and records itself in
// `migrations`, because a 0.2.0 server refuses a `schema` above 1 and must keep working during a deploy.
import { raw, sql, type Row, type Statement } from "./statement.ts";

/** The options of the SQL stores. */
export type SQLOptions = {
  /** Goes before the name of each table. Default `"octet_"`. */
  prefix?: string | undefined;
};

export const SCHEMA_VERSION = 1;
export const MIGRATION_VERSION = 2;

export type Tables = {
  prefix: string;
  /** A row for each chat. Its `stamp` is the etag, `head` the metadata, and `words` the title's search text. */
  chats: Statement;
  /** The messages of the chats that are still in format version 1. */
  pieces: Statement;
  messages: Statement;
  chunks: Statement;
  /** Apart from `chunks`, so that a search does not read attachments. */
  searchChunks: Statement;
  /** A chat has a row here exactly if it is in format version 2. */
  sizes: Statement;
  results: Statement;
};

export function getTables({ prefix = "octet_" }: SQLOptions): Tables {
  // Postgres cuts names to 63 bytes.
  if (!/^([a-z_]\w{0,39})?$/i.test(prefix)) {
    throw new TypeError("`prefix` must be at most 40 letters, digits and _, and not begin with a digit.");
  }
  return {
    prefix,
    chats: raw(`${prefix}chats`),
    pieces: raw(`${prefix}pieces`),
    messages: raw(`${prefix}messages`),
    chunks: raw(`${prefix}chunks`),
    searchChunks: raw(`${prefix}search_chunks`),
    sizes: raw(`${prefix}sizes`),
    results: raw(`${prefix}results`),
  };
}

/**
 * Returns a function that migrates the database if it needs it, and does nothing once that has succeeded. `migrate`
 * must be safe to run from several processes at once.
 */
export function createMigrator(
  { prefix }: Tables,
  select: (statement: Statement) => Promise<Row[]>,
  migrate: (hasVersion1Tables: boolean) => Promise<unknown>,
): () => Promise<void> {
  const schema = raw(`(SELECT max(version) FROM ${prefix}schema) AS schema_version`);
  const migration = raw(`(SELECT max(version) FROM ${prefix}migrations) AS migration_version`);
  let isMigrated = false;
  // Calls share no promise, since a Worker's request may not wait for another's.
  return async () => {
    if (isMigrated) return;
    // The versions are read before any DDL, so that a role which may not create tables can use the app's own. A query
    // fails if one of its tables is missing.
    const [versions] = await select(sql`SELECT ${schema}, ${migration}`)
      .catch(() => select(sql`SELECT ${schema}`))
      .catch(() => []);
    const schemaVersion = Number(versions?.schema_version ?? 0);
    const migrationVersion = Number(versions?.migration_version ?? 0);
    if (schemaVersion > SCHEMA_VERSION || migrationVersion > MIGRATION_VERSION) {
      throw new Error("The chats' tables were made by a newer version of octet-chat.");
    }
    if (migrationVersion < MIGRATION_VERSION) await migrate(schemaVersion === SCHEMA_VERSION);
    isMigrated = true;
  };
}

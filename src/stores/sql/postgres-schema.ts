// The tables in Postgres. docs/history-databases.md has the same SQL, for apps that run their own migrations.
import { raw, type Statement } from "./statement.ts";
import { MIGRATION_VERSION, SCHEMA_VERSION } from "./tables.ts";

/** Any number will do that other code is unlikely to lock. A 0.2.0 server takes the same lock to make its tables. */
const MIGRATION_LOCK = 7_264_318_809;

const getVersion1SQL = (prefix: string) => `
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

// The secondary indexes hold every row, but are partial so that a lookup by id cannot use them. With missing or stale
// statistics the planner might otherwise pick one, and read the whole chat for each id.
// A result has a hash of its chat's id, because an index entry is too small for three ids.
const getVersion2SQL = (prefix: string) => `
CREATE TABLE IF NOT EXISTS ${prefix}messages (
  chat_key text COLLATE "C" NOT NULL REFERENCES ${prefix}chats ON DELETE CASCADE,
  message_id text COLLATE "C" NOT NULL,
  chat_version bigint NOT NULL,
  depth integer NOT NULL,
  header text NOT NULL,
  PRIMARY KEY (chat_key, message_id)
);
CREATE INDEX IF NOT EXISTS ${prefix}messages_by_version ON ${prefix}messages (chat_key, chat_version) WHERE chat_version >= 0;
CREATE INDEX IF NOT EXISTS ${prefix}messages_by_depth ON ${prefix}messages (chat_key, depth) WHERE depth >= 0;
CREATE TABLE IF NOT EXISTS ${prefix}chunks (
  chat_key text COLLATE "C" NOT NULL REFERENCES ${prefix}chats ON DELETE CASCADE,
  message_id text COLLATE "C" NOT NULL,
  slot integer NOT NULL,
  start integer NOT NULL,
  text text NOT NULL,
  PRIMARY KEY (chat_key, message_id, slot, start)
);
CREATE TABLE IF NOT EXISTS ${prefix}search_chunks (
  chat_key text COLLATE "C" NOT NULL REFERENCES ${prefix}chats ON DELETE CASCADE,
  message_id text COLLATE "C" NOT NULL,
  start integer NOT NULL,
  text text NOT NULL,
  PRIMARY KEY (chat_key, message_id, start)
);
CREATE TABLE IF NOT EXISTS ${prefix}sizes (
  chat_key text COLLATE "C" PRIMARY KEY REFERENCES ${prefix}chats ON DELETE CASCADE,
  bytes bigint NOT NULL
);
CREATE TABLE IF NOT EXISTS ${prefix}results (
  owner text COLLATE "C" NOT NULL,
  chat_id_hash bytea NOT NULL,
  op_id text COLLATE "C" NOT NULL,
  result text NOT NULL,
  expires_at bigint NOT NULL,
  PRIMARY KEY (owner, chat_id_hash, op_id)
);
CREATE INDEX IF NOT EXISTS ${prefix}results_by_expiry ON ${prefix}results (owner, expires_at) WHERE expires_at >= 0;
INSERT INTO ${prefix}migrations VALUES (${MIGRATION_VERSION}) ON CONFLICT DO NOTHING;`;

/**
 * Returns the migration as one statement. `IF NOT EXISTS` is not safe from a race without the lock. A process that had
 * to wait for the lock skips the rest, since even a needless `CREATE INDEX` blocks writers.
 */
export function getPostgresMigration(prefix: string, hasVersion1Tables: boolean): Statement {
  return raw(`DO $$ BEGIN
    PERFORM pg_advisory_xact_lock(${MIGRATION_LOCK});
    CREATE TABLE IF NOT EXISTS ${prefix}migrations (version integer PRIMARY KEY);
    IF NOT EXISTS (SELECT 1 FROM ${prefix}migrations WHERE version >= ${MIGRATION_VERSION}) THEN
      ${hasVersion1Tables ? "" : getVersion1SQL(prefix)}
      ${getVersion2SQL(prefix)}
    END IF;
  END $$`);
}

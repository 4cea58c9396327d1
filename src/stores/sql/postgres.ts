import { createHistoryStore } from "../../server/history/history-store.ts";
import type { HistoryStore } from "../../server/history/types.ts";
import type { Version1Database } from "../../server/history/version-1-database.ts";
import { getPostgresMigration } from "./postgres-schema.ts";
import { getAddResultsStatement, getWriteStatement, isChat, POSTGRES_DIALECT } from "./postgres-statements.ts";
import { createReads } from "./reads.ts";
import { sql, type Row, type Statement } from "./statement.ts";
import { createMigrator, getTables, type SQLOptions } from "./tables.ts";

/** The part of a `pg` Pool or Client, or of PGlite, that is used. */
export type PostgresClient = { query(text: string, values: unknown[]): Promise<{ rows: unknown[] }> };

/**
 * Keeps chats in Postgres, and makes its tables on first use. It takes a `pg` Pool or Client, PGlite, or anything with
 * their `query(text, values)`.
 *
 * @example
 * history: { store: postgresChats(new Pool()), owner }
 */
export function postgresChats(client: PostgresClient, options: SQLOptions = {}): HistoryStore {
  const tables = getTables(options);
  if (typeof client?.query !== "function") {
    throw new TypeError("postgresChats() needs a client with `query`, such as a `pg` Pool.");
  }

  async function send({ text, values }: Statement): Promise<Row[]> {
    let count = 0;
    const numbered = text.replaceAll("?", () => `$${++count}`);
    const { rows } = await client.query(numbered, values);
    return rows as Row[];
  }

  const migrate = createMigrator(tables, send, (hasVersion1Tables) =>
    send(getPostgresMigration(tables.prefix, hasVersion1Tables)),
  );

  async function query(statement: Statement): Promise<Row[]> {
    await migrate();
    return send(statement);
  }

  const database: Version1Database = {
    ...createReads(tables, POSTGRES_DIALECT, query),
    async write(owner, chatId, change) {
      const rows = await query(getWriteStatement(tables, owner, chatId, change));
      return rows.length > 0;
    },
    async addResults(owner, chatId, results) {
      await query(getAddResultsStatement(tables, owner, chatId, results));
    },
    // The rows that belong to a chat go with it, by their foreign keys.
    async delete(owner, chatId) {
      await query(sql`DELETE FROM ${tables.chats} WHERE ${isChat(tables, owner, chatId)}`);
    },
    // Like a write, this locks chats before results, so that the two cannot deadlock.
    async deleteAll(owner) {
      await query(sql`WITH deleted AS (DELETE FROM ${tables.chats} WHERE owner = ${owner} RETURNING 1)
        DELETE FROM ${tables.results} WHERE owner = ${owner} AND (SELECT count(*) FROM deleted) >= 0`);
    },
  };
  return createHistoryStore(database);
}

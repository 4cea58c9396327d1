import { getErrorMessage } from "../../protocol/error.ts";
import { getBackoffMs } from "../../utils/backoff.ts";
import { sleep } from "../../utils/sleep.ts";
import { createHistoryStore } from "../../server/history/history-store.ts";
import type { HistoryStore } from "../../server/history/types.ts";
import { createSQLiteDatabase } from "./sqlite-database.ts";
import type { Row, Statement } from "./statement.ts";
import { getTables, type SQLOptions } from "./tables.ts";

/** The part of `D1Database` that is used. */
export type D1<Bound> = {
  prepare(sql: string): { bind(...values: unknown[]): Bound };
  batch(statements: Bound[]): Promise<{ results?: unknown[] }[]>;
};

/** D1 leaves it to the caller to retry a write after these errors. */
const TRANSIENT_ERROR = /Network connection lost|reset|transient/i;
const MAX_RETRIES = 2;
/** One invocation of a Worker may make only so many queries. */
const WRITE_EVERY_MS = 1800;

/**
 * Keeps chats in Cloudflare D1, and makes its tables on first use.
 *
 * @example
 * history: { store: d1Chats(env.DB), owner }
 */
export function d1Chats<Bound>(db: D1<Bound>, options: SQLOptions = {}): HistoryStore {
  if (typeof db?.batch !== "function") throw new TypeError("d1Chats() needs a D1 binding, such as env.DB.");

  async function transact(statements: Statement[]): Promise<Row[]> {
    for (let retries = 0; ; retries++) {
      try {
        const results = await db.batch(statements.map(({ text, values }) => db.prepare(text).bind(...values)));
        return (results.at(-1)?.results ?? []) as Row[];
      } catch (thrown) {
        if (retries === MAX_RETRIES || !TRANSIENT_ERROR.test(getErrorMessage(thrown))) throw thrown;
      }
      await sleep(getBackoffMs(retries, 100, 1000));
    }
  }

  const database = createSQLiteDatabase({ select: (statement) => transact([statement]), transact }, getTables(options));
  return createHistoryStore({ ...database, writeEveryMs: WRITE_EVERY_MS });
}

import { getErrorMessage } from "../../protocol/error.ts";
import { getBackoffMs } from "../../utils/backoff.ts";
import { sleep } from "../../utils/sleep.ts";
import { createHistoryStore } from "../../server/history/history-store.ts";
import type { HistoryStore } from "../../server/history/store.ts";
import { checkedPrefix, type Row, type SQLOptions } from "./rows.ts";
import { sqliteTable, type Statement } from "./sqlite-table.ts";

/** The part of `D1Database` that is used. */
export type D1<Bound> = {
  prepare(sql: string): { bind(...values: unknown[]): Bound };
  batch(statements: Bound[]): Promise<{ results?: unknown[] }[]>;
};

// D1 leaves it to the caller to repeat a write after these.
const PASSING = /Network connection lost|reset|transient/i;
const REPEATS = 2;

/**
 * Keeps chats in Cloudflare D1, and makes its tables on first use.
 *
 * @example
 * history: { store: d1Chats(env.DB), owner }
 */
export function d1Chats<Bound>(db: D1<Bound>, options: SQLOptions = {}): HistoryStore {
  if (typeof db?.batch !== "function") throw new TypeError("d1Chats() needs a D1 binding, such as env.DB.");

  async function transact(statements: Statement[], tries = 0): Promise<Row[]> {
    try {
      const results = await db.batch(statements.map(([sql, values]) => db.prepare(sql).bind(...values)));
      return (results.at(-1)!.results ?? []) as Row[];
    } catch (thrown) {
      if (tries === REPEATS || !PASSING.test(getErrorMessage(thrown))) throw thrown;
      return sleep(getBackoffMs(tries, 100, 1000)).then(() => transact(statements, tries + 1));
    }
  }

  const table = sqliteTable({ select: (...statement) => transact([statement]), transact }, checkedPrefix(options));
  // One invocation has only so many queries.
  return createHistoryStore({ ...table, writeEveryMs: 1800 });
}

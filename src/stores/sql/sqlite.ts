import { getErrorMessage } from "../../protocol/error.ts";
import { getBackoffMs } from "../../utils/backoff.ts";
import { sleep } from "../../utils/sleep.ts";
import { createHistoryStore } from "../../server/history/history-store.ts";
import type { HistoryStore } from "../../server/history/store.ts";
import { checkedPrefix, type Row, type SQLOptions } from "./rows.ts";
import { sqliteTable, type Statement } from "./sqlite-table.ts";

/** The methods of a prepared SQLite statement that `sqliteChats` uses. */
export type Prepared = { all(...values: (string | number)[]): unknown[]; run(...values: (string | number)[]): unknown };

/** The part of a synchronous SQLite driver's database that is used. */
export type SQLiteDatabase = { prepare(sql: string): Prepared; exec(sql: string): unknown };

const LONGEST_BUSY_MS = 8000;

/** Waits for another process's lock here, where the driver's own wait would stop this whole process. */
async function whenFree<Result>(work: () => Result): Promise<Result> {
  const giveUpAt = Date.now() + LONGEST_BUSY_MS;
  for (let tries = 0; ; tries++) {
    try {
      return work();
    } catch (thrown) {
      if (!/database (table |schema )?is locked/.test(getErrorMessage(thrown)) || Date.now() > giveUpAt) throw thrown;
    }
    await sleep(getBackoffMs(tries, 2, 50));
  }
}

/**
 * Keeps chats in SQLite, and makes its tables on first use. It takes a database of `libsql`, `better-sqlite3`,
 * `node:sqlite` or `bun:sqlite`.
 *
 * @example
 * history: { store: sqliteChats(new Database("chats.db")), owner }
 */
export function sqliteChats(db: SQLiteDatabase, options: SQLOptions = {}): HistoryStore {
  if (typeof db?.prepare !== "function" || typeof db.exec !== "function") {
    throw new TypeError("sqliteChats() needs a database of libsql, better-sqlite3, node:sqlite or bun:sqlite.");
  }
  const prepared = new Map<string, Prepared>();

  function run([sql, values]: Statement): Row[] {
    // Kept also after a failure: in libsql, a statement that found a lock holds on to the file until it is run again.
    const statement = prepared.get(sql) ?? prepared.set(sql, db.prepare(sql)).get(sql)!;
    const rows = sql.startsWith("SELECT") ? statement.all(...values) : void statement.run(...values);
    return (rows ?? []) as Row[];
  }

  function transact(statements: Statement[]): Row[] {
    db.exec("BEGIN IMMEDIATE");
    try {
      const rows = statements.map(run).at(-1)!;
      db.exec("COMMIT");
      return rows;
    } catch (thrown) {
      try {
        db.exec("ROLLBACK");
      } catch {
        // After some errors, such as a full disk, SQLite has done so itself.
      }
      throw thrown;
    }
  }

  return createHistoryStore(
    sqliteTable(
      {
        select: (...statement) => whenFree(() => run(statement)),
        transact: (statements) => whenFree(() => transact(statements)),
      },
      checkedPrefix(options),
    ),
  );
}

import { getErrorMessage } from "../../protocol/error.ts";
import { getBackoffMs } from "../../utils/backoff.ts";
import { sleep } from "../../utils/sleep.ts";
import { createHistoryStore } from "../../server/history/history-store.ts";
import type { HistoryStore } from "../../server/history/types.ts";
import { createSQLiteDatabase, type SQLiteDriver } from "./sqlite-database.ts";
import type { Row, Statement } from "./statement.ts";
import { getTables, type SQLOptions } from "./tables.ts";

/** The methods of a prepared SQLite statement that `sqliteChats` uses. */
export type Prepared = { all(...values: (string | number)[]): unknown[]; run(...values: (string | number)[]): unknown };

/** The part of a synchronous SQLite driver's database that is used. */
export type SQLiteDatabase = { prepare(sql: string): Prepared; exec(sql: string): unknown };

const MAX_LOCK_WAIT_MS = 8000;

/** Waits for another process's lock here, where the driver's own wait would stop this whole process. */
async function retryWhileLocked<Result>(work: () => Result): Promise<Result> {
  const deadline = Date.now() + MAX_LOCK_WAIT_MS;
  for (let retries = 0; ; retries++) {
    try {
      return work();
    } catch (thrown) {
      if (!/database (table |schema )?is locked/.test(getErrorMessage(thrown)) || Date.now() > deadline) throw thrown;
    }
    await sleep(getBackoffMs(retries, 2, 50));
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

  function run({ text, values }: Statement): Row[] {
    // A statement stays cached after a failure: in libsql, one that met a lock holds on to the file until it runs again.
    const statement = prepared.get(text) ?? db.prepare(text);
    prepared.set(text, statement);
    // better-sqlite3 throws if `all` is called on a statement that returns no columns.
    if (text.startsWith("SELECT") || text.startsWith("WITH")) return statement.all(...values) as Row[];
    statement.run(...values);
    return [];
  }

  function transact(statements: Statement[]): Row[] {
    db.exec("BEGIN IMMEDIATE");
    try {
      let rows: Row[] = [];
      for (const statement of statements) rows = run(statement);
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

  const driver: SQLiteDriver = {
    select: (statement) => retryWhileLocked(() => run(statement)),
    transact: (statements) => retryWhileLocked(() => transact(statements)),
  };
  return createHistoryStore(createSQLiteDatabase(driver, getTables(options)));
}

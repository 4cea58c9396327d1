import { getErrorMessage } from "../../protocol/error.ts";
import { findDatabase } from "../../server/history/history-store.ts";
import type { HistoryStore } from "../../server/history/types.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { withDeadline } from "../../utils/timeout.ts";
import type { StoreChecks } from "./check.ts";
import { QUERY_CHECKS } from "./query-checks.ts";
import { ROUTE_CHECKS, ROW_ROUTE_CHECKS } from "./route-checks.ts";
import { WRITE_CHECKS } from "./write-checks.ts";

type Check = StoreChecks[string];

const CHECK_TIMEOUT_MS = 60_000;

/**
 * Runs the conformance checks that the built-in stores pass, and rejects with an `AggregateError` that names each failed
 * check. It needs no particular test runner, and takes a few seconds on real timers.
 *
 * `makeStore` is called for each check, and may return the same database each time: a check uses owners of its own,
 * and deletes their data. The checks of rows apply only to a store as `createHistoryStore` returned it, and are skipped
 * for one with its own `read` and `write`.
 *
 * @example
 * test("my store conforms", () => testHistoryStore(() => mysqlChats(pool)), 60_000);
 */
export async function testHistoryStore(makeStore: () => HistoryStore | Promise<HistoryStore>): Promise<void> {
  if (typeof makeStore !== "function") throw new TypeError("testHistoryStore() needs a function that returns a store.");
  const failures: Error[] = [];
  for (const [name, check] of listChecks()) {
    const store = await makeStore();
    try {
      await withDeadline(CHECK_TIMEOUT_MS, "The store", () => runCheck(check, store));
    } catch (thrown) {
      failures.push(new Error(`${name}\n    ${describeError(thrown)}`, { cause: thrown }));
    }
  }
  if (failures.length === 0) return;
  const lines = failures.map(({ message }) => `\n- ${message}`);
  throw new AggregateError(failures, `The history store failed these checks:${lines.join("")}`);
}

/** The checks of rows come first, since their failures point most directly at the cause. */
function listChecks(): [name: string, check: Check][] {
  const checks: StoreChecks = {};
  for (const [name, check] of Object.entries({ ...WRITE_CHECKS, ...QUERY_CHECKS })) {
    checks[name] = async (store, createOwner) => {
      const database = findDatabase(store);
      if (database) await check(database, createOwner);
    };
  }
  for (const [name, check] of Object.entries(ROW_ROUTE_CHECKS)) {
    checks[name] = async (store, createOwner) => {
      if (findDatabase(store)) await check(store, createOwner);
    };
  }
  return Object.entries({ ...checks, ...ROUTE_CHECKS });
}

async function runCheck(check: Check, store: HistoryStore): Promise<void> {
  const prefix = `test-${createRandomId()}-`;
  const owners: string[] = [];
  function createOwner(suffix = `owner${owners.length}`): string {
    owners.push(prefix + suffix);
    return prefix + suffix;
  }
  try {
    await check(store, createOwner);
  } finally {
    // `deleteAll` has checks of its own, and an error here would hide this check's outcome.
    await Promise.allSettled(owners.map(async (owner) => store.deleteAll(owner)));
  }
}

/** The route wraps a store's error, so the message of the cause is added. */
function describeError(thrown: unknown): string {
  const cause = thrown instanceof Error ? thrown.cause : undefined;
  return cause === undefined ? getErrorMessage(thrown) : `${getErrorMessage(thrown)} (${getErrorMessage(cause)})`;
}

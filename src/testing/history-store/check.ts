// What the checks of `testHistoryStore` are made of. They bring their own assertions, so that any test runner will do.
import type { HistoryDatabase } from "../../server/history/database.ts";
import type { HistoryStore } from "../../server/history/types.ts";
import { isObject } from "../../utils/json.ts";
import { sleep } from "../../utils/sleep.ts";

/** Returns an owner that has no chats, and whose name ends with `suffix`. Its data is deleted after the check. */
export type CreateOwner = (suffix?: string) => string;

/** Checks by name. Each throws if the store fails it. */
export type StoreChecks = Record<string, (store: HistoryStore, createOwner: CreateOwner) => Promise<void>>;
export type RowChecks = Record<string, (database: HistoryDatabase, createOwner: CreateOwner) => Promise<void>>;

const WAIT_MS = 5000;
const POLL_MS = 10;
/** How much of each value an error shows, around the first difference. */
const EXCERPT_LENGTH = 160;

/** Compares two values as JSON, whatever the order of their keys. `subject` names the value in the error. */
export function assertEqual(subject: string, actual: unknown, expected: unknown): void {
  const actualJSON = toSortedJSON(actual);
  const expectedJSON = toSortedJSON(expected);
  if (actualJSON === expectedJSON) return;
  let difference = 0;
  while (actualJSON[difference] === expectedJSON[difference]) difference++;
  const start = Math.max(0, difference - EXCERPT_LENGTH / 2);
  throw new Error(`${subject}: expected ${getExcerpt(expectedJSON, start)}, got ${getExcerpt(actualJSON, start)}`);
}

/** Reads a value until it is as expected. */
export async function waitForEqual(subject: string, read: () => unknown, expected: unknown): Promise<void> {
  const deadline = Date.now() + WAIT_MS;
  let actual = await read();
  while (toSortedJSON(actual) !== toSortedJSON(expected) && Date.now() < deadline) {
    await sleep(POLL_MS);
    actual = await read();
  }
  assertEqual(subject, actual, expected);
}

/** Sorts a copy of a list whose order does not matter. */
export function sortByJSON<Item>(items: Item[]): Item[] {
  const entries = items.map((item) => ({ item, json: toSortedJSON(item) }));
  return entries.sort((a, b) => (a.json < b.json ? -1 : 1)).map(({ item }) => item);
}

function toSortedJSON(value: unknown): string {
  if (value === undefined) return "undefined";
  return JSON.stringify(value, (_, field: unknown) => {
    if (!isObject(field) || Array.isArray(field)) return field;
    return Object.fromEntries(Object.entries(field).sort(([a], [b]) => (a < b ? -1 : 1)));
  });
}

function getExcerpt(json: string, start: number): string {
  const end = start + EXCERPT_LENGTH;
  return `${start > 0 ? "…" : ""}${json.slice(start, end)}${end < json.length ? "…" : ""}`;
}

import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { ExpiringMap } from "../../../src/utils/expiring-map.ts";

beforeEach(() => {
  vi.useFakeTimers({ now: 1_000_000 });
});
afterEach(() => {
  vi.useRealTimers();
});

test("forgets an entry when its time is up", () => {
  const map = new ExpiringMap(10);
  map.set("a", 1, 100);
  vi.advanceTimersByTime(99);
  expect(map.get("a")).toBe(1);
  vi.advanceTimersByTime(1);
  expect(map.get("a")).toBeUndefined();
});

test("evicts the entry that was set longest ago", () => {
  const map = new ExpiringMap(2);
  for (const key of ["a", "b", "a", "c"]) map.set(key, key, 100);
  expect(map.get("a")).toBe("a");
  expect(map.get("b")).toBeUndefined();
});

test("refuses an oversized value without evicting others", () => {
  const map = new ExpiringMap(2);
  map.set("small", 1, 100);
  map.set("large", 2, 100, 3);
  expect(map.get("small")).toBe(1);
  expect(map.get("large")).toBeUndefined();
});

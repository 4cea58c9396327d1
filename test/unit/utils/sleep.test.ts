import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { sleep } from "../../../src/utils/sleep.ts";

beforeEach(() => {
  vi.useFakeTimers({ now: 1_000_000 });
});
afterEach(() => {
  vi.useRealTimers();
});

test("resolves early on abort, and clears its timer", async () => {
  const controller = new AbortController();
  const sleeping = sleep(1000, controller.signal);
  expect(vi.getTimerCount()).toBe(1);
  controller.abort();
  await sleeping;
  expect(vi.getTimerCount()).toBe(0);
});

import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { raceTimeout, TIMED_OUT, withDeadline } from "../../../src/utils/timeout.ts";

beforeEach(() => {
  vi.useFakeTimers({ now: 1_000_000 });
});
afterEach(() => {
  vi.useRealTimers();
});

const never = () => new Promise(() => {});

test("returns a result that comes in time, and leaves no timer", async () => {
  expect(await raceTimeout(Promise.resolve(1), 100)).toBe(1);
  expect(vi.getTimerCount()).toBe(0);
});

test("gives the work 500 ms more after an abort", async () => {
  const settled = vi.fn();
  void raceTimeout(never(), 10_000, AbortSignal.abort()).then(settled);
  await vi.advanceTimersByTimeAsync(499);
  expect(settled).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1);
  expect(settled).toHaveBeenCalledWith(TIMED_OUT);
});

test("names the call that missed its deadline", async () => {
  const failure = withDeadline(100, "The store", never).catch((error) => error);
  await vi.advanceTimersByTimeAsync(100);
  expect((await failure).message).toBe("The store did not answer within 100 ms.");
});

test("sets no timer for a synchronous result", async () => {
  const result = withDeadline(100, "The store", () => 1);
  expect(vi.getTimerCount()).toBe(0);
  expect(await result).toBe(1);
});

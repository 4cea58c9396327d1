import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { callStore } from "../../../../src/server/resume/store.ts";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

test("returns the store's result, and leaves no timer", async () => {
  expect(await callStore(async () => "created")).toBe("created");
  expect(vi.getTimerCount()).toBe(0);
});

test("hides a failure behind a retryable storage error", async () => {
  const cause = new Error("redis.internal is down");
  await expect(callStore(() => Promise.reject(cause))).rejects.toMatchObject({
    code: "storage",
    message: "Something went wrong on the server.",
    retryable: true,
    cause,
  });
});

test("times out two seconds after the time that the call may block", async () => {
  const onError = vi.fn();
  callStore(() => new Promise(() => {}), 500).catch(onError);
  await vi.advanceTimersByTimeAsync(2499);
  expect(onError).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1);
  expect(onError.mock.calls[0][0].cause.message).toBe("The stream store did not answer within 2500 ms.");
});

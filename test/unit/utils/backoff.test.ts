import { expect, test, vi } from "vitest";
import { getBackoffMs, getRetryAfterMs } from "../../../src/utils/backoff.ts";

test.each([
  [{}, undefined],
  [{ "retry-after": "2" }, 2000],
  [{ "retry-after": "0" }, 0],
  [{ "retry-after": "2", "retry-after-ms": "150" }, 150],
  [{ "retry-after": "Thu, 01 Jan 1970 00:00:05 GMT" }, 2000],
  [{ "retry-after": "Thu, 01 Jan 1970 00:00:01 GMT" }, 0],
  [{ "retry-after": "soon" }, undefined],
])("reads the headers %j as a wait of %s ms", (headers, expected) => {
  vi.spyOn(Date, "now").mockReturnValue(3000);
  expect(getRetryAfterMs(new Headers(headers))).toBe(expected);
});

test.each([
  [0, 0, 50],
  [2, 0.5, 300],
  [20, 1, 1000],
])("attempt %i with the random number %f waits %i ms", (attempt, random, expected) => {
  vi.spyOn(Math, "random").mockReturnValue(random);
  expect(getBackoffMs(attempt, 100, 1000)).toBe(expected);
});

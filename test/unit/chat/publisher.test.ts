import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { createPublisher } from "../../../src/chat/publisher.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A publisher whose snapshots are the times at which they were computed. */
function setUp(options = {}) {
  const start = Date.now();
  const publisher = createPublisher(
    () => Date.now() - start,
    () => options,
  );
  const publishTimes = [];
  publisher.subscribe(() => publishTimes.push(publisher.getSnapshot()));
  return { publisher, publishTimes };
}

test("publishes the first change at once, and later ones together after 33 ms", () => {
  const { publisher, publishTimes } = setUp();
  for (let count = 0; count < 3; count++) publisher.publishThrottled();
  vi.advanceTimersByTime(1000);
  expect(publishTimes).toEqual([0, 33]);
});

test("resets the throttle on an immediate publish", () => {
  const { publisher, publishTimes } = setUp({ throttleMs: 100 });
  publisher.publishThrottled();
  publisher.publishThrottled();
  vi.advanceTimersByTime(10);
  publisher.publish();
  vi.advanceTimersByTime(10);
  publisher.publishThrottled();
  vi.advanceTimersByTime(1000);
  expect(publishTimes).toEqual([0, 10, 20]);
});

test("publishes every change when throttleMs is 0", () => {
  const { publisher, publishTimes } = setUp({ throttleMs: 0 });
  publisher.publishThrottled();
  publisher.publishThrottled();
  expect(publishTimes).toEqual([0, 0]);
});

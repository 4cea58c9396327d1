import { expect, test, vi } from "vitest";
import { hasTimeLeft } from "../../../../src/markdown/plugins/time-budget.ts";

test("allows 8 ms of work in each task", ({ onTestFinished }) => {
  vi.useFakeTimers({ toFake: ["setTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  const now = vi.spyOn(performance, "now").mockReturnValue(100);
  expect(hasTimeLeft()).toBe(true);
  now.mockReturnValue(108);
  expect(hasTimeLeft()).toBe(false);
  vi.runAllTimers();
  expect(hasTimeLeft()).toBe(true);
});

import { onTestFinished, vi } from "vitest";

/**
 * Fakes timers and dates for the rest of the test, so that `vi.advanceTimersByTimeAsync` can skip a wait. The clock
 * also advances by itself, which lets `expect.poll` and `waitFor` work as usual.
 */
export function installFakeClock() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"], shouldAdvanceTime: true, advanceTimeDelta: 5 });
  onTestFinished(() => {
    vi.useRealTimers();
  });
}

import { createListeners, type Listeners } from "../utils/listeners.ts";

const DEFAULT_THROTTLE_MS = 33;

/** Holds the snapshot that subscribers see, apart from the working state, and limits how often it is replaced. */
export type Publisher<Snapshot> = Listeners & {
  getSnapshot: () => Snapshot;
  /** Publishes at once, and resets the throttle so that the next throttled change is not delayed. */
  publish(): void;
  /** Publishes at once if the last throttled publish was `throttleMs` ago or more, and otherwise when it will be. */
  publishThrottled(): void;
};

/** `isSame` says when a new snapshot need not replace the old one, and subscribers need not be called. */
export function createPublisher<Snapshot>(
  computeSnapshot: () => Snapshot,
  getOptions: () => { throttleMs?: number },
  isSame?: (a: Snapshot, b: Snapshot) => boolean,
): Publisher<Snapshot> {
  const listeners = createListeners();
  let snapshot = computeSnapshot();
  let throttleTimer: ReturnType<typeof setTimeout> | undefined;
  let hasPendingChange = false;

  function publishAndThrottle(throttleMs: number) {
    clearTimeout(throttleTimer);
    hasPendingChange = false;
    // The timer starts before the listeners run, so that the time they take is not added to the interval.
    throttleTimer = throttleMs ? setTimeout(handleThrottleEnd, throttleMs) : undefined;
    const next = computeSnapshot();
    if (isSame?.(snapshot, next)) return;
    snapshot = next;
    listeners.emit();
  }

  function handleThrottleEnd() {
    throttleTimer = undefined;
    if (hasPendingChange) publishThrottled();
  }

  function publishThrottled() {
    if (throttleTimer) hasPendingChange = true;
    else publishAndThrottle(getOptions().throttleMs ?? DEFAULT_THROTTLE_MS);
  }

  return {
    ...listeners,
    getSnapshot: () => snapshot,
    publish: () => publishAndThrottle(0),
    publishThrottled,
  };
}

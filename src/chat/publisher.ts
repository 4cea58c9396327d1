import { createListeners, type Listeners } from "../utils/listeners.ts";

/** Keeps the snapshot that subscribers see apart from the working state, and paces how often it changes. */
export type Publisher<Snapshot> = Listeners & {
  getSnapshot: () => Snapshot;

  /** Publishes at once. The next paced change goes out at once too. */
  now(): void;
  /** Publishes at once after a quiet spell, and otherwise at the end of the current one. */
  paced(): void;
};

export function createPublisher<Snapshot>(
  compute: () => Snapshot,
  getOptions: () => { throttleMs?: number },
): Publisher<Snapshot> {
  const listeners = createListeners();
  let snapshot = compute();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let behind = false;

  function publish(quietMs: number) {
    clearTimeout(timer);
    behind = false;
    // Set before the listeners run, so that the time they take is not added to the interval.
    timer = quietMs ? setTimeout(endQuiet, quietMs) : undefined;
    snapshot = compute();
    listeners.emit();
  }

  function endQuiet() {
    timer = undefined;
    if (behind) paced();
  }

  function paced() {
    if (timer) behind = true;
    else publish(getOptions().throttleMs ?? 33);
  }

  return {
    getSnapshot: () => snapshot,
    ...listeners,
    now: () => publish(0),
    paced,
  };
}

/** Keeps the snapshot that subscribers see apart from the working state, and paces how often it changes. */
export type Publisher<Snapshot> = {
  getSnapshot: () => Snapshot;
  subscribe: (listener: () => void) => () => void;
  /** Publishes at once. The next paced change goes out at once too. */
  now(): void;
  /** Publishes at once after a quiet spell, and otherwise at the end of the current one. */
  paced(): void;
};

/** Calls the app's code, whose faults must not end an answer. */
export function safely<Args extends unknown[]>(
  callback: ((...args: Args) => unknown) | undefined,
  ...args: Args
): void {
  try {
    callback?.(...args);
  } catch (thrown) {
    console.error(thrown);
  }
}

export function createPublisher<Snapshot>(
  compute: () => Snapshot,
  getOptions: () => { throttleMs?: number },
): Publisher<Snapshot> {
  const listeners = new Set<() => void>();
  let snapshot = compute();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let behind = false;

  function publish(quietMs: number) {
    clearTimeout(timer);
    behind = false;
    // Set before the listeners run, so that the time they take is not added to the interval.
    timer = quietMs ? setTimeout(endQuiet, quietMs) : undefined;
    snapshot = compute();
    for (const listener of listeners) safely(listener);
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
    subscribe(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    now: () => publish(0),
    paced,
  };
}

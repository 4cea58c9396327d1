import { raceTimeout } from "../utils/timeout.ts";

export type BackgroundTasks = {
  /** Tracks a task. A rejection is ignored, so the task must report its own errors. */
  add: (task: Promise<unknown>) => void;
  /** Resolves when every task has settled, or after 30 seconds. Never rejects. */
  done(): Promise<void>;
};

const MAX_WAIT_MS = 30_000;

/**
 * Tracks a request's work that continues after its response, such as a slow hook or a database write, so that a
 * serverless host can be kept alive until that work is done.
 */
export function createBackgroundTasks(): BackgroundTasks {
  const pending = new Set<Promise<unknown>>();

  async function waitForAll() {
    // Iterating a Set also visits the tasks that are added during the loop.
    for (const task of pending) await task;
  }

  return {
    add(task) {
      const settled: Promise<unknown> = task.catch(() => {}).finally(() => pending.delete(settled));
      pending.add(settled);
    },
    async done() {
      if (pending.size > 0) await raceTimeout(waitForAll(), MAX_WAIT_MS);
    },
  };
}

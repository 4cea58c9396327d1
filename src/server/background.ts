import { raceTimeout } from "../utils/timeout.ts";

/** What outlives a request's response. A serverless host must be kept alive for it. */
export type BackgroundTasks = {
  add: (work: Promise<unknown>) => void;
  /** Resolves when all that was added is done, or has had its time. Never rejects. */
  done(): Promise<void>;
};

const LONGEST_MS = 30_000;

export function createBackgroundTasks(): BackgroundTasks {
  const pending = new Set<Promise<unknown>>();
  async function drain() {
    // The loop also visits what is added meanwhile.
    for (const work of pending) await work;
  }
  return {
    add(work) {
      const settled: Promise<unknown> = work.catch(() => {}).finally(() => pending.delete(settled));
      pending.add(settled);
    },
    async done() {
      if (pending.size) await raceTimeout(drain(), LONGEST_MS);
    },
  };
}

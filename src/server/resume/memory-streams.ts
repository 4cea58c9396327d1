import { ExpiringMap } from "../../utils/expiring-map.ts";
import { STOP_MARK_MS, type StreamStore } from "./store.ts";
import { StreamLog } from "./stream-log.ts";

/** The options of `memoryStreams`. */
export type MemoryStreamsOptions = {
  /** The memory limit for all logs together. Default 64 MB. */
  maxBytes?: number | undefined;
  /** The limit on the number of logs. Default 10,000. */
  maxStreams?: number | undefined;
};

type Entry = { log: StreamLog; expiryTimer?: ReturnType<typeof setTimeout> };

const MAX_EARLY_STOPS = 10_000;
// A timer with a longer delay overflows and fires at once.
const MAX_TIMER_MS = 2 ** 31 - 1;

/**
 * Stores resumable answers in this process's memory, which suits a single long-running server. When it is full, it
 * evicts finished answers, oldest first. If none are left, a new answer still streams but cannot be resumed.
 */
export function memoryStreams({
  maxBytes = 64 * 2 ** 20,
  maxStreams = 10_000,
}: MemoryStreamsOptions = {}): StreamStore {
  const entries = new Map<string, Entry>();
  // In the order in which the logs were finished, which is the order of eviction.
  const finishedKeys = new Set<string>();
  // Stops that arrived before their log. They have their own limit, so that a flood of DELETEs cannot evict answers.
  const earlyStops = new ExpiringMap<true>(MAX_EARLY_STOPS);
  let totalBytes = 0;

  function remove(key: string) {
    const entry = entries.get(key);
    if (entry) {
      clearTimeout(entry.expiryTimer);
      totalBytes -= entry.log.size;
    }
    entries.delete(key);
    finishedKeys.delete(key);
  }

  /** Returns a log, unless it has expired, in which case it is removed. */
  function findLog(key: string): StreamLog | undefined {
    const log = entries.get(key)?.log;
    if (log && log.expiresAt <= Date.now()) {
      remove(key);
      return undefined;
    }
    return log;
  }

  /** Each append moves a log's expiry, so the timer sets itself again until it finds the log expired. */
  function scheduleExpiry(key: string) {
    const log = findLog(key);
    if (!log) return;
    const expiryTimer = setTimeout(scheduleExpiry, Math.min(log.expiresAt - Date.now(), MAX_TIMER_MS), key);
    entries.set(key, { log, expiryTimer });
    // The timer must not keep a Node process alive. Other runtimes return a number, which has no `unref`.
    (expiryTimer as { unref?(): void }).unref?.();
  }

  /** Evicts finished logs until the store is within its limits with `newLogCount` more. Returns whether it is. */
  function evictToFit(newLogCount: number): boolean {
    const isWithinLimits = () => totalBytes <= maxBytes && entries.size + newLogCount <= maxStreams;
    if (isWithinLimits()) return true;
    for (const key of finishedKeys) {
      remove(key);
      if (isWithinLimits()) return true;
    }
    return false;
  }

  return {
    async create(key, ttlMs) {
      if (findLog(key)) return "exists";
      if (earlyStops.get(key)) return "stopped";
      if (!evictToFit(1)) {
        throw new Error(`memoryStreams() is full: ${maxStreams} answers are running. Raise \`maxStreams\`.`);
      }
      entries.set(key, { log: new StreamLog(ttlMs) });
      scheduleExpiry(key);
      return "created";
    },
    async append(key, offset, bytes, last) {
      const log = findLog(key);
      if (!log) return null;
      const sizeBefore = log.size;
      const result = log.append(offset, bytes, last);
      totalBytes += log.size - sizeBefore;

      // A log that is over the limit by itself is dropped without evicting others for it.
      if (log.size > maxBytes || !evictToFit(0)) remove(key);
      else if (log.ended) finishedKeys.add(key);
      return entries.has(key) ? result : null;
    },
    async read(key, offset, waitMs) {
      const log = findLog(key);
      return log ? log.read(offset, waitMs) : null;
    },
    async stop(key) {
      const log = findLog(key);
      if (!log) {
        earlyStops.set(key, true, STOP_MARK_MS);
        return false;
      }
      log.stopped = true;
      return true;
    },
  };
}

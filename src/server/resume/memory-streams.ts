import { ExpiringMap } from "../../utils/expiring-map.ts";
import { STOP_MARK_MS, type StreamStore } from "./store.ts";
import { StreamLog } from "./stream-log.ts";

type MemoryStreamsOptions = {
  /** For all logs together. Default 64 MB. */
  maxBytes?: number | undefined;
  /** Default 10,000. */
  maxStreams?: number | undefined;
};

/**
 * Keeps answers in this process's memory, so it suits one long-running server. When it is full, finished logs go
 * first, oldest first; after that a new answer still streams, but cannot resume.
 */
export function memoryStreams({
  maxBytes = 64 * 2 ** 20,
  maxStreams = 10_000,
}: MemoryStreamsOptions = {}): StreamStore {
  const logs = new Map<string, { log: StreamLog; timer?: ReturnType<typeof setTimeout> }>();
  const finished = new Set<string>();
  // Apart from the logs, so that a flood of DELETEs cannot push answers out.
  const stopMarks = new ExpiringMap<true>(10_000);
  let bytes = 0;

  function remove(key: string) {
    const entry = logs.get(key);
    clearTimeout(entry?.timer);
    bytes -= entry?.log.size ?? 0;
    logs.delete(key);
    finished.delete(key);
  }

  function find(key: string) {
    if ((logs.get(key)?.log.expiresAt ?? Infinity) <= Date.now()) remove(key);
    return logs.get(key)?.log;
  }

  function watchExpiry(key: string) {
    const log = find(key);
    if (!log) return;
    const timer = setTimeout(watchExpiry, Math.min(log.expiresAt - Date.now(), 2 ** 31 - 1), key);
    logs.set(key, { log, timer });
    // A log must not keep the process alive.
    (timer as { unref?(): void }).unref?.();
  }

  function makeRoom(newStreams: number): boolean {
    const fits = () => bytes <= maxBytes && logs.size + newStreams <= maxStreams;
    if (fits()) return true;
    for (const key of finished) {
      remove(key);
      if (fits()) return true;
    }
    return false;
  }

  return {
    async create(key, ttlMs) {
      if (find(key)) return "exists";
      if (stopMarks.get(key)) return "stopped";
      if (!makeRoom(1))
        throw new Error(`memoryStreams() is full: ${maxStreams} answers are running. Raise \`maxStreams\`.`);
      logs.set(key, { log: new StreamLog(ttlMs) });
      watchExpiry(key);
      return "created";
    },
    async append(key, offset, chunk, last) {
      const log = find(key);
      if (!log) return null;
      bytes -= log.size;
      const result = log.append(offset, chunk, last);
      bytes += log.size;
      if (log.size > maxBytes || !makeRoom(0)) remove(key);
      else if (log.ended) finished.add(key);
      return logs.has(key) ? result : null;
    },
    read: async (key, offset, waitMs) => find(key)?.read(offset, waitMs) ?? null,
    async stop(key) {
      const log = find(key);
      if (log) log.stopped = true;
      else stopMarks.set(key, true, STOP_MARK_MS);
      return !!log;
    },
  };
}

import { hiddenFailure } from "../../models/failures.ts";
import { joinBytes } from "../../protocol/bytes.ts";
import type { Report } from "../report.ts";
import { callStore, HEARTBEAT_MS, LEASE_MS, type StreamStore } from "./store.ts";

export type LogWriter = {
  write(bytes: Uint8Array): void;
  /** Writes what waits now, as somebody is about to read it. */
  hurry(): void;
  /** Resolves when the log is whole, or given up. */
  end(): Promise<void>;
};

type LogWriterOptions = {
  store: StreamStore;
  key: string;
  abortUnreadMs: number;
  report: Report;
  /** Whether the POST's own reader, who is served without the store, is still reading. */
  isReadDirectly(): boolean;
  stop(): void;
};

// While nobody reads the log it may lag, which saves the store most of its writes.
const UNREAD_BATCH_MS = 500;
const READ_BATCH_MS = 25;
const STILL_READING_MS = 5000;

/** Writes an answer to its log in batches. Each write is also a heartbeat, and the store's reply says when to stop. */
export function createLogWriter(options: LogWriterOptions): LogWriter {
  const { store, key, report } = options;
  let waiting: Uint8Array[] = [];
  let offset = 0;
  let closing = false;
  let lost = false;
  let failingSince = 0;
  let readAt = Date.now();
  let batchMs = UNREAD_BATCH_MS;
  let wake: (() => void) | undefined;
  let wakesOnWrite = false;

  const pause = (ms: number) =>
    new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, ms);
      wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });

  /** Returns whether the log needs nothing more. */
  async function append(): Promise<boolean> {
    const last = closing;
    const bytes = joinBytes(waiting);
    waiting = [];
    try {
      const result = await callStore(() => store.append(key, offset, bytes, last));
      offset += bytes.length;
      failingSince = 0;
      if (!result) {
        lost = true;
        await report(hiddenFailure(new Error("The stream store has lost this answer's log, or is full."), "storage"));
        return last;
      }
      const { stopped, unreadMs } = result;
      if (stopped) options.stop();
      if (unreadMs >= 0) readAt = Math.max(readAt, Date.now() - unreadMs);
      batchMs = unreadMs >= 0 && unreadMs < STILL_READING_MS ? READ_BATCH_MS : UNREAD_BATCH_MS;
      return last;
    } catch (thrown) {
      waiting.unshift(bytes);
      if (!failingSince) void report(hiddenFailure(thrown));
      failingSince ||= Date.now();
      batchMs = UNREAD_BATCH_MS;
      return last && Date.now() - failingSince > LEASE_MS;
    }
  }

  async function keepWriting() {
    for (;;) {
      if (!closing || failingSince) await pause(batchMs);
      if (!closing && !waiting.length) {
        wakesOnWrite = true;
        await pause(HEARTBEAT_MS - batchMs);
        wakesOnWrite = false;
      }
      if (lost ? closing : await append()) return;
      if (options.isReadDirectly()) readAt = Date.now();
      if (Date.now() - readAt > options.abortUnreadMs) options.stop();
    }
  }

  const written = keepWriting();
  return {
    write(bytes) {
      if (lost) return;
      waiting.push(bytes);
      if (wakesOnWrite) wake?.();
    },
    hurry() {
      batchMs = READ_BATCH_MS;
      wake?.();
    },
    end() {
      closing = true;
      wake?.();
      return written;
    },
  };
}

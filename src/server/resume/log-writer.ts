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
  /** The write that is on its way. Its bytes are the first of `waiting`. */
  let pending: { reply: ReturnType<StreamStore["append"]>; last: boolean; at: number } | undefined;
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
    // A slow store is asked again only after a while, or the repeats would pile up in its client's queue.
    if (!pending || Date.now() - pending.at > LEASE_MS) {
      const bytes = joinBytes(waiting);
      const reply = (async () => store.append(key, offset, bytes, closing))();
      reply.catch(() => pending?.reply === reply && (pending = undefined));
      waiting = [bytes];
      pending = { reply, last: closing, at: Date.now() };
    }
    const { reply, last } = pending;
    try {
      const result = await callStore(() => reply);
      pending = undefined;
      offset += waiting.shift()!.length;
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
      if (!failingSince) void report(hiddenFailure(thrown));
      failingSince ||= Date.now();
      batchMs = UNREAD_BATCH_MS;
      return closing && Date.now() - failingSince > LEASE_MS;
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

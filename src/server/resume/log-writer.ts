import { toHiddenError } from "../../model/failures.ts";
import { joinBytes } from "../../protocol/bytes.ts";
import type { ErrorReporter } from "../report.ts";
import { callStore, HEARTBEAT_MS, LEASE_MS, type AppendResult, type StreamStore } from "./store.ts";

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
  ttlMs: number;
  abortUnreadMs: number;
  report: ErrorReporter;
  /** Whether the POST's own reader, who is served without the store, is still reading. */
  isReadDirectly(): boolean;
  stop(): void;
};

// While nobody reads the log it may lag, which saves the store most of its writes.
const UNREAD_BATCH_MS = 500;
const READ_BATCH_MS = 25;
const STILL_READING_MS = 5000;
// How long a finished answer waits for a store that is down.
const LAST_WRITE_MS = 25_000;
const MOST_REWRITES = 3;

/** The least time between writes. A store that has only so many calls gets them ever more slowly as they run out. */
function readBatchMs({ maxWrites }: StreamStore, writes: number): number {
  if (!maxWrites) return READ_BATCH_MS;
  const share = writes / maxWrites;
  return share < 0.5 ? 100 : share < 0.75 ? 250 : HEARTBEAT_MS;
}

/** Writes an answer to its log in batches. Each write is also a heartbeat, and the store's reply says when to stop. */
export function createLogWriter(options: LogWriterOptions): LogWriter {
  const { store, key, report } = options;
  /** What the store has taken. It is kept, so that the log can be written anew after a restart that lost it. */
  let written: Uint8Array[] = [];
  let waiting: Uint8Array[] = [];
  /** The write that is on its way. Its bytes are the first of `waiting`. */
  let pending: { reply: Promise<AppendResult | null>; last: boolean; at: number } | undefined;
  let offset = 0;
  let writes = 0;
  let rewrites = 0;
  let log: "there" | "missing" | "given up" = "there";
  let closing = false;
  let failingSince = 0;
  let readAt = Date.now();
  let readers: "some" | "none" = "none";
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

  async function send(bytes: Uint8Array, last: boolean) {
    writes++;
    if (log === "missing" && (await store.create(key, options.ttlMs)) === "stopped") options.stop();
    log = "there";
    return store.append(key, offset, bytes, last);
  }

  function onMissing() {
    log = ++rewrites > MOST_REWRITES ? "given up" : "missing";
    waiting = log === "missing" ? [...written, ...waiting] : [];
    [written, offset] = [[], 0];
    if (rewrites === 1)
      void report(toHiddenError(new Error("The stream store has lost this answer's log, or is full."), "storage"));
  }

  /** Returns whether the log needs nothing more. */
  async function append(): Promise<boolean> {
    // A slow store is asked again only after a while, or the repeats would pile up in its client's queue.
    if (!pending || Date.now() - pending.at > LEASE_MS) {
      const bytes = joinBytes(waiting);
      const reply = send(bytes, closing);
      reply.catch(() => pending?.reply === reply && (pending = undefined));
      waiting = [bytes];
      pending = { reply, last: closing, at: Date.now() };
    }
    const { reply, last } = pending;
    try {
      const result = await callStore(() => reply);
      [pending, failingSince] = [undefined, 0];
      if (!result) {
        onMissing();
        return false;
      }
      const taken = waiting.shift()!;
      if (taken.length) written.push(taken);
      offset += taken.length;
      const { stopped, unreadMs } = result;
      if (stopped) options.stop();
      if (unreadMs >= 0) readAt = Math.max(readAt, Date.now() - unreadMs);
      readers = unreadMs >= 0 && unreadMs < STILL_READING_MS ? "some" : "none";
      return last;
    } catch (thrown) {
      if (!failingSince) void report(toHiddenError(thrown));
      failingSince ||= Date.now();
      readers = "none";
      return closing && Date.now() - failingSince > LAST_WRITE_MS;
    }
  }

  async function keepWriting() {
    for (;;) {
      const batchMs = Math.max(readBatchMs(store, writes), readers === "some" ? 0 : UNREAD_BATCH_MS);
      if (failingSince || (!closing && log !== "missing")) await pause(batchMs);
      if (!closing && !waiting.length) {
        wakesOnWrite = true;
        await pause(HEARTBEAT_MS - batchMs);
        wakesOnWrite = false;
      }
      if (log === "given up" ? closing : await append()) return;
      if (options.isReadDirectly()) readAt = Date.now();
      if (Date.now() - readAt > options.abortUnreadMs) options.stop();
    }
  }

  const done = keepWriting();
  return {
    write(bytes) {
      if (log === "given up") return;
      waiting.push(bytes);
      if (wakesOnWrite) wake?.();
    },
    hurry() {
      readers = "some";
      wake?.();
    },
    end() {
      closing = true;
      wake?.();
      return done;
    },
  };
}

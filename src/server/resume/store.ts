// The interface between resumable answers and the place that stores them: memory, Redis or Durable Objects.
// Each answer has a log, an append-only sequence of its encoded bytes, with one writer and any number of readers.

import { toHiddenError } from "../../model/failures.ts";
import { withDeadline } from "../../utils/timeout.ts";

/** The state of a log, which its writer receives from each `append`. */
export type StreamAppendResult = {
  /** Whether `stop` has been called for this log. */
  stopped: boolean;
  /** The time since the latest `read`, or -1 if the log has never been read. */
  unreadMs: number;
};

/** The result of one `read`. */
export type StreamReadResult = {
  /** The bytes from the requested offset on. Empty if there are none yet. */
  bytes: Uint8Array;
  /** True only when `bytes` reach the end of a finished log. */
  ended: boolean;
  /** The time since the latest `append`. */
  unwrittenMs: number;
};

/** Stores a log of bytes for each running or recent answer. Keys are at most 100 characters of `[A-Za-z0-9_:-]`. */
export type StreamStore = {
  /** Creates an empty log, atomically. It expires `ttlMs` after its latest `append`. */
  create(key: string, ttlMs: number): Promise<"created" | "exists" | "stopped">;
  /**
   * Writes `bytes` at `offset`, and skips those that the log already has, because the writer retries a write that may
   * have failed. Empty bytes are a heartbeat, and `last` finishes the log. Returns null if the log is missing, or ends
   * before `offset`.
   */
  append(key: string, offset: number, bytes: Uint8Array, last: boolean): Promise<StreamAppendResult | null>;
  /** Returns some or all of the bytes from `offset` on, waiting up to `waitMs` for any. Null if the log is missing. */
  read(key: string, offset: number, waitMs: number): Promise<StreamReadResult | null>;
  /** Marks a log as stopped, and returns whether it exists. If not, `create` returns "stopped" for 30 seconds. */
  stop(key: string): Promise<boolean>;
  /** How many calls the host allows in one request. Writes are paced so that a long answer stays within it. */
  maxWrites?: number;
};

/** How long a store remembers a stop that arrived before its answer's log was created. */
export const STOP_MARK_MS = 30_000;
/** A writer appends this often even when it has no new bytes, to show that it is alive. */
export const HEARTBEAT_MS = 1000;
/** A writer that has not appended for this long is presumed dead. */
export const LEASE_MS = 10_000;

const STORE_TIMEOUT_MS = 2000;

/**
 * Calls the store with a timeout, because a client that queues commands while its server is down would otherwise stall
 * the answer. `waitMs` is how long the call is allowed to block. A failure's details are hidden from the browser.
 */
export async function callStore<Result>(call: () => Promise<Result>, waitMs = 0): Promise<Result> {
  try {
    return await withDeadline(STORE_TIMEOUT_MS + waitMs, "The stream store", call);
  } catch (thrown) {
    throw toHiddenError(thrown, "storage");
  }
}

import { toHiddenError } from "../../model/failures.ts";

/** What a writer learns from each `append`. */
export type AppendResult = {
  stopped: boolean;
  /** Since the latest `read`, or -1 if there was none. */
  unreadMs: number;
};

/** What one `read` finds. `ended` is true only when `bytes` reach the end of a finished log. */
export type ReadResult = {
  bytes: Uint8Array;
  ended: boolean;
  /** Since the latest `append`. */
  unwrittenMs: number;
};

/** Keeps the bytes of running and recent answers. Keys are at most 100 characters of `[A-Za-z0-9_:-]`. */
export type StreamStore = {
  /** Makes an empty log, atomically. It lives for `ttlMs` after its latest `append`. */
  create(key: string, ttlMs: number): Promise<"created" | "exists" | "stopped">;
  /**
   * Writes `bytes` at `offset`, and skips those that the log has already: a writer repeats what may have failed. Empty
   * bytes are a heartbeat. Null means that the log is gone, or ends before `offset`.
   */
  append(key: string, offset: number, bytes: Uint8Array, last: boolean): Promise<AppendResult | null>;
  /** Gives some or all of the bytes from `offset` on, and waits up to `waitMs` for any. Null means no such log. */
  read(key: string, offset: number, waitMs: number): Promise<ReadResult | null>;
  /** Marks a log as stopped, and says whether it exists. If not, `create` answers "stopped" for the next 30 seconds. */
  stop(key: string): Promise<boolean>;
  /** How many calls the host allows one request. Writes are paced so that a long answer stays within it. */
  maxWrites?: number;
};

export const STOP_MARK_MS = 30_000;
export const HEARTBEAT_MS = 1000;
/** A writer that has been silent for this long is taken for dead. */
export const LEASE_MS = 10_000;

const STORE_TIMEOUT_MS = 2000;

/** Calls the store. A client that queues commands while its server is down must not hold an answer up. */
export function callStore<R>(call: () => Promise<R>, waitMs = 0): Promise<R> {
  let timer: ReturnType<typeof setTimeout>;
  return new Promise<R>((resolve, reject) => {
    timer = setTimeout(() => reject(new Error("The stream store did not answer in time.")), STORE_TIMEOUT_MS + waitMs);
    call().then(resolve, reject);
  }).then(
    (result) => {
      clearTimeout(timer);
      return result;
    },
    (thrown: unknown) => {
      clearTimeout(timer);
      throw toHiddenError(thrown, "storage");
    },
  );
}

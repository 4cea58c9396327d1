import { toHiddenError } from "../../model/failures.ts";
import { joinBytes } from "../../protocol/bytes.ts";
import type { ErrorReporter } from "../report.ts";
import { callStore, HEARTBEAT_MS, LEASE_MS, type StreamAppendResult, type StreamStore } from "./store.ts";

type LogWriterOptions = {
  store: StreamStore;
  key: string;
  ttlMs: number;
  /** The answer is stopped when nobody has read it for this long. */
  abortUnreadMs: number;
  report: ErrorReporter;
  /** Whether the client that asked is still reading the POST's response, which does not go through the store. */
  isReadDirectly(): boolean;
  /** Stops the answer. It may be called more than once. */
  stop(): void;
};

type PendingAppend = {
  bytes: Uint8Array;
  isLast: boolean;
  sentAt: number;
  reply: Promise<StreamAppendResult | null>;
};

// While nobody reads the log it may lag behind the answer, which saves the store most of its writes.
const UNREAD_BATCH_MS = 500;
const READ_BATCH_MS = 25;
// A log counts as having readers for this long after its latest read.
const ACTIVE_READER_MS = 5000;
// How long a finished answer keeps retrying a store that is down.
const FINAL_RETRY_MS = 25_000;
const MAX_REWRITES = 3;

/** The minimum time between writes. A store with a limit on calls is written less often as the calls run out. */
function getMinWriteIntervalMs({ maxWrites }: StreamStore, writeCount: number): number {
  if (!maxWrites) return READ_BATCH_MS;
  const usedShare = writeCount / maxWrites;
  if (usedShare < 0.5) return 100;
  if (usedShare < 0.75) return 250;
  return HEARTBEAT_MS;
}

/**
 * Copies a running answer's bytes to its log in the stream store, so that a client can resume the answer. It writes in
 * batches, retries while the store is down, and writes the log again if the store loses it. Each write is also a
 * heartbeat, and its reply tells whether another process has stopped the answer or is reading it.
 */
export class LogWriter {
  readonly #options: LogWriterOptions;
  readonly #finished: Promise<void>;

  /** The chunks that the store has accepted. They are kept in case the store restarts and loses the log. */
  #stored: Uint8Array[] = [];
  #storedLength = 0;
  /** The chunks that the store has not accepted yet. While an append is pending, its bytes are the first chunk. */
  #queue: Uint8Array[] = [];
  #pendingAppend: PendingAppend | undefined;

  #logState: "exists" | "missing" | "abandoned" = "exists";
  #isEnding = false;
  #writeCount = 0;
  #rewriteCount = 0;
  /** When the store began to fail, if it is failing. */
  #failingSince: number | undefined;
  #lastReadAt = Date.now();
  #hasReaders = false;

  /** Ends the write loop's current pause early. */
  #wake: (() => void) | undefined;
  #isWaitingForBytes = false;

  constructor(options: LogWriterOptions) {
    this.#options = options;
    this.#finished = this.#runWriteLoop();
  }

  /** Queues bytes for the next batch. */
  write(bytes: Uint8Array): void {
    if (this.#logState === "abandoned") return;
    this.#queue.push(bytes);
    if (this.#isWaitingForBytes) this.#wake?.();
  }

  /** Writes the queued bytes without the usual delay, because a client is about to read the log. */
  expectReader(): void {
    this.#hasReaders = true;
    this.#wake?.();
  }

  /** Finishes the log. Resolves when all of it is stored, or when the writer has given up on the store. */
  end(): Promise<void> {
    this.#isEnding = true;
    this.#wake?.();
    return this.#finished;
  }

  async #runWriteLoop(): Promise<void> {
    while (true) {
      await this.#waitForNextBatch();
      const isFinished = this.#logState === "abandoned" ? this.#isEnding : await this.#writeBatch();
      if (isFinished) return;
      this.#stopIfUnread();
    }
  }

  async #waitForNextBatch(): Promise<void> {
    const minIntervalMs = getMinWriteIntervalMs(this.#options.store, this.#writeCount);
    const batchMs = this.#hasReaders ? minIntervalMs : Math.max(minIntervalMs, UNREAD_BATCH_MS);
    // The final write and a rewrite are not delayed, unless they are retries.
    const isUrgent = this.#isEnding || this.#logState === "missing";
    if (!isUrgent || this.#failingSince !== undefined) await this.#pause(batchMs);

    if (this.#isEnding || this.#queue.length > 0) return;
    // With nothing to write, wait for the next bytes, or until a heartbeat is due.
    this.#isWaitingForBytes = true;
    await this.#pause(HEARTBEAT_MS - batchMs);
    this.#isWaitingForBytes = false;
  }

  #pause(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms);
      this.#wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  /** Returns true when there is nothing more to do: the log is complete, or its final write has failed for too long. */
  async #writeBatch(): Promise<boolean> {
    const append = this.#getOrStartAppend();
    try {
      const result = await callStore(() => append.reply);
      this.#pendingAppend = undefined;
      this.#failingSince = undefined;
      if (!result) {
        this.#handleMissingLog();
        return false;
      }
      this.#handleAppended(append.bytes, result);
      return append.isLast;
    } catch (thrown) {
      // An outage is reported once, however many retries fail.
      if (this.#failingSince === undefined) {
        void this.#options.report(toHiddenError(thrown));
        this.#failingSince = Date.now();
      }
      this.#hasReaders = false;
      return this.#isEnding && Date.now() - this.#failingSince > FINAL_RETRY_MS;
    }
  }

  #getOrStartAppend(): PendingAppend {
    // An append that timed out is awaited again for a while. Sending it again would fill the store client's queue.
    const pending = this.#pendingAppend;
    if (pending && Date.now() - pending.sentAt <= LEASE_MS) return pending;

    const bytes = joinBytes(this.#queue);
    const isLast = this.#isEnding;
    const append = { bytes, isLast, sentAt: Date.now(), reply: this.#sendAppend(bytes, isLast) };
    append.reply.catch(() => {
      if (this.#pendingAppend === append) this.#pendingAppend = undefined;
    });
    this.#queue = [bytes];
    this.#pendingAppend = append;
    return append;
  }

  async #sendAppend(bytes: Uint8Array, isLast: boolean): Promise<StreamAppendResult | null> {
    const { store, key, ttlMs } = this.#options;
    this.#writeCount++;
    if (this.#logState === "missing") {
      const created = await store.create(key, ttlMs);
      if (created === "stopped") this.#options.stop();
    }
    this.#logState = "exists";
    return store.append(key, this.#storedLength, bytes, isLast);
  }

  #handleAppended(bytes: Uint8Array, { stopped, unreadMs }: StreamAppendResult): void {
    this.#queue.shift();
    if (bytes.length > 0) this.#stored.push(bytes);
    this.#storedLength += bytes.length;

    if (stopped) this.#options.stop();
    const wasEverRead = unreadMs >= 0;
    if (wasEverRead) this.#lastReadAt = Math.max(this.#lastReadAt, Date.now() - unreadMs);
    this.#hasReaders = wasEverRead && unreadMs < ACTIVE_READER_MS;
  }

  /** Queues the whole answer again, or abandons the log if the store keeps losing it. */
  #handleMissingLog(): void {
    this.#rewriteCount++;
    if (this.#rewriteCount > MAX_REWRITES) {
      this.#logState = "abandoned";
      this.#queue = [];
    } else {
      this.#logState = "missing";
      this.#queue = [...this.#stored, ...this.#queue];
    }
    this.#stored = [];
    this.#storedLength = 0;

    if (this.#rewriteCount === 1) {
      const error = new Error("The stream store has lost this answer's log, or is full.");
      void this.#options.report(toHiddenError(error, "storage"));
    }
  }

  #stopIfUnread(): void {
    if (this.#options.isReadDirectly()) this.#lastReadAt = Date.now();
    if (Date.now() - this.#lastReadAt > this.#options.abortUnreadMs) this.#options.stop();
  }
}

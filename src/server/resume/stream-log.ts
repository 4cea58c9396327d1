import type { StreamAppendResult, StreamReadResult } from "./store.ts";

const MAX_READ_BYTES = 262_144;

/**
 * The encoded bytes of one resumable answer, in memory. One writer appends to it, and readers can wait for new bytes.
 * `memoryStreams` and the Durable Object are both built on it.
 */
export class StreamLog {
  /** The number of bytes written. */
  length = 0;
  /** Whether the writer has appended its last bytes. */
  ended = false;
  /** Whether a client has asked to stop the answer. */
  stopped = false;
  writtenAt: number = Date.now();
  /** How long the log lives after its latest append. */
  readonly ttlMs: number;
  // One buffer that doubles in size, because a list of small chunks would use many times the memory of its bytes.
  #buffer = new Uint8Array(0);
  #lastReadAt: number | undefined;
  #waitingReaders = new Set<() => void>();

  constructor(ttlMs: number) {
    this.ttlMs = ttlMs;
  }

  get expiresAt(): number {
    return this.writtenAt + this.ttlMs;
  }

  /** The memory that the log uses, including the unused part of its buffer. */
  get size(): number {
    return this.#buffer.length;
  }

  /** Writes `bytes` at `offset`, skipping those that the log already has. Returns null if that would leave a gap. */
  append(offset: number, bytes: Uint8Array, isLast: boolean): StreamAppendResult | null {
    if (offset > this.length) return null;
    const newBytes = bytes.subarray(this.length - offset);
    if (newBytes.length > 0 || isLast) {
      const newLength = this.length + newBytes.length;
      // A finished log cannot grow, so its buffer is trimmed to fit.
      if (isLast) this.#resize(newLength);
      else if (newLength > this.size) this.#resize(Math.max(newLength, this.size * 2));

      this.#buffer.set(newBytes, this.length);
      this.length = newLength;
      if (isLast) this.ended = true;
      for (const wake of this.#waitingReaders) wake();
    }
    this.writtenAt = Date.now();
    const unreadMs = this.#lastReadAt === undefined ? -1 : Date.now() - this.#lastReadAt;
    return { stopped: this.stopped, unreadMs };
  }

  /** Returns up to 256 KiB from `offset` on. If there are no bytes yet, it waits up to `waitMs` for some. */
  async read(offset: number, waitMs: number): Promise<StreamReadResult> {
    this.#lastReadAt = Date.now();
    if (waitMs > 0 && offset >= this.length && !this.ended) await this.#waitForAppend(waitMs);
    const end = Math.min(this.length, offset + MAX_READ_BYTES);
    return {
      bytes: this.#buffer.slice(offset, end),
      ended: this.ended && end === this.length,
      unwrittenMs: Date.now() - this.writtenAt,
    };
  }

  #resize(size: number): void {
    const resized = new Uint8Array(size);
    resized.set(this.#buffer.subarray(0, this.length));
    this.#buffer = resized;
  }

  #waitForAppend(timeoutMs: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = () => {
        clearTimeout(timer);
        this.#waitingReaders.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, timeoutMs);
      this.#waitingReaders.add(wake);
    });
  }
}

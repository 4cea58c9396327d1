import type { AppendResult, ReadResult } from "./store.ts";

const MAX_READ_BYTES = 262_144;

/** One answer's bytes in memory, for the stores that live in a process. */
export class StreamLog {
  length = 0;
  ended = false;
  stopped = false;
  writtenAt: number = Date.now();
  readonly ttlMs: number;
  // One buffer that doubles: a list of small chunks would take many times the bytes that it holds.
  #bytes = new Uint8Array(0);
  #readAt = 0;
  #waiting = new Set<() => void>();

  constructor(ttlMs: number) {
    this.ttlMs = ttlMs;
  }

  get expiresAt(): number {
    return this.writtenAt + this.ttlMs;
  }

  /** The memory that it holds. */
  get size(): number {
    return this.#bytes.length;
  }

  append(offset: number, bytes: Uint8Array, last: boolean): AppendResult | null {
    if (offset > this.length) return null;
    const end = offset + bytes.length;
    const grows = end > this.length;
    if (grows || last) {
      const needed = Math.max(end, this.length);
      if (last || needed > this.size) {
        const resized = new Uint8Array(last ? needed : Math.max(needed, this.size * 2));
        resized.set(this.#bytes.subarray(0, this.length));
        this.#bytes = resized;
      }
      if (grows) this.#bytes.set(bytes.subarray(this.length - offset), this.length);
      this.length = needed;
      this.ended ||= last;
      for (const wake of this.#waiting) wake();
    }
    this.writtenAt = Date.now();
    return { stopped: this.stopped, unreadMs: this.#readAt ? Date.now() - this.#readAt : -1 };
  }

  async read(offset: number, waitMs: number): Promise<ReadResult> {
    this.#readAt = Date.now();
    if (waitMs > 0 && offset >= this.length && !this.ended) {
      await new Promise<void>((resolve) => {
        const wake = () => {
          clearTimeout(timer);
          this.#waiting.delete(wake);
          resolve();
        };
        const timer = setTimeout(wake, waitMs);
        this.#waiting.add(wake);
      });
    }
    const end = Math.min(this.length, offset + MAX_READ_BYTES);
    return {
      bytes: this.#bytes.slice(offset, end),
      ended: this.ended && end === this.length,
      unwrittenMs: Date.now() - this.writtenAt,
    };
  }
}

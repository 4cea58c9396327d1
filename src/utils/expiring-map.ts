/**
 * An in-memory cache whose entries expire. When their total size exceeds `maxSize`, the oldest are evicted.
 * It uses no timers: `set` removes old entries.
 */
export class ExpiringMap<Value> {
  readonly #entries = new Map<string, { value: Value; size: number; expiresAt: number }>();
  readonly #maxSize: number;
  #totalSize = 0;

  constructor(maxSize: number) {
    this.#maxSize = maxSize;
  }

  get(key: string): Value | undefined {
    const entry = this.#entries.get(key);
    return entry && entry.expiresAt > Date.now() ? entry.value : undefined;
  }

  /** `size` is in the same unit as `maxSize`. A value that is larger than the whole cache is not stored. */
  set(key: string, value: Value, ttlMs: number, size = 1): void {
    const now = Date.now();
    this.#delete(key);
    if (size > this.#maxSize) return;
    this.#entries.set(key, { value, size, expiresAt: now + ttlMs });
    this.#totalSize += size;
    // A Map iterates in insertion order, so the oldest entry comes first.
    for (const [oldestKey, { expiresAt }] of this.#entries) {
      if (expiresAt > now && this.#totalSize <= this.#maxSize) break;
      this.#delete(oldestKey);
    }
  }

  #delete(key: string): void {
    const entry = this.#entries.get(key);
    if (!entry) return;
    this.#totalSize -= entry.size;
    this.#entries.delete(key);
  }
}

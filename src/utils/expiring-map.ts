/** A map whose entries expire, and whose oldest entries go when their total size passes `maxSize`. */
export class ExpiringMap<Value> {
  #entries = new Map<string, { value: Value; size: number; expiresAt: number }>();
  #size = 0;
  #maxSize: number;

  constructor(maxSize: number) {
    this.#maxSize = maxSize;
  }

  get(key: string): Value | undefined {
    const entry = this.#entries.get(key);
    return entry && entry.expiresAt > Date.now() ? entry.value : undefined;
  }

  set(key: string, value: Value, ttlMs: number, size = 1): void {
    const now = Date.now();
    this.#delete(key);
    if (size > this.#maxSize) return;
    this.#entries.set(key, { value, size, expiresAt: now + ttlMs });
    this.#size += size;
    for (const [oldest, { expiresAt }] of this.#entries) {
      if (expiresAt > now && this.#size <= this.#maxSize) break;
      this.#delete(oldest);
    }
  }

  #delete(key: string): void {
    this.#size -= this.#entries.get(key)?.size ?? 0;
    this.#entries.delete(key);
  }
}

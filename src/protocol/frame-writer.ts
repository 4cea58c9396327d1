import { createError } from "./error.ts";
import { CONTINUATION_BIT, MAX_CONTINUATION_BYTES, MAX_FRAME_BYTES } from "./frames.ts";

const utf8 = new TextEncoder();
const INITIAL_BYTES = 256;
const KEPT_BYTES = 65_536;
const LONGEST_HEAD = 5;

/** Collects frames, and hands them over as one buffer. */
export class FrameWriter {
  #bytes = new Uint8Array(INITIAL_BYTES);
  #length = 0;

  text(kind: number, text: string): void {
    this.#frame((kind << 3) | 1, text);
  }

  json(kind: number, value?: unknown): void {
    this.#frame(kind << 3, value === undefined ? "" : JSON.stringify(value));
  }

  /** Writes nothing and returns false if `text` is too long for a continuation. */
  continuation(text: string): boolean {
    if (text.length > MAX_CONTINUATION_BYTES) return false;
    const size = this.#put(text, 1);
    if (size > MAX_CONTINUATION_BYTES) return false;
    this.#bytes[this.#length] = CONTINUATION_BIT | (size - 1);
    this.#length += 1 + size;
    return true;
  }

  take(): Uint8Array {
    const taken = this.#bytes.slice(0, this.#length);
    this.#length = 0;
    if (this.#bytes.length > KEPT_BYTES) this.#bytes = new Uint8Array(INITIAL_BYTES);
    return taken;
  }

  #frame(head: number, payload: string): void {
    const size = this.#put(payload, 2);
    if (size > MAX_FRAME_BYTES) throw createError("too_large", "An event is over the 16 MiB limit of a frame.");
    const lengthBytes = size < 0x100 ? 1 : size < 0x10000 ? 2 : 4;
    const bytes = this.#bytes;
    let at = this.#length;
    if (lengthBytes > 1) bytes.copyWithin(at + 1 + lengthBytes, at + 2, at + 2 + size);
    bytes[at++] = head | ((lengthBytes - 1) << 1);
    for (let shift = (lengthBytes - 1) * 8; shift >= 0; shift -= 8) bytes[at++] = size >> shift;
    this.#length = at + size;
  }

  /** Puts `text` after room for a head, and returns its size in bytes. */
  #put(text: string, headBytes: number): number {
    const needed = this.#length + LONGEST_HEAD + text.length * 3;
    if (needed > this.#bytes.length) {
      const grown = new Uint8Array(Math.max(needed, this.#bytes.length * 2));
      grown.set(this.#bytes.subarray(0, this.#length));
      this.#bytes = grown;
    }
    const bytes = this.#bytes;
    const from = this.#length + headBytes;
    // For short ASCII, a loop beats the call into TextEncoder.
    let copied = 0;
    if (text.length <= 32) {
      for (let code; copied < text.length && (code = text.charCodeAt(copied)) < 0x80;) bytes[from + copied++] = code;
    }
    return copied === text.length ? copied : utf8.encodeInto(text, bytes.subarray(from)).written;
  }
}

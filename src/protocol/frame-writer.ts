import { createError } from "./error.ts";
import {
  CONTINUATION_BIT,
  KIND_SHIFT,
  LENGTH_BYTES_SHIFT,
  MAX_CONTINUATION_BYTES,
  MAX_FRAME_BYTES,
  TEXT_BIT,
} from "./frames.ts";

const utf8 = new TextEncoder();

const INITIAL_BUFFER_BYTES = 256;
// A buffer that one large frame has grown past this is released, so that a long stream does not hold on to it.
const MAX_RETAINED_BUFFER_BYTES = 65_536;
// A header is the head byte and a length of 1, 2 or 4 bytes. A continuation has only the head byte.
const CONTINUATION_HEADER_BYTES = 1;
const MIN_HEADER_BYTES = 2;
const MAX_HEADER_BYTES = 5;
const MAX_BYTES_PER_CODE_UNIT = 3;
// For ASCII up to this length, a loop is faster than calling TextEncoder.
const SHORT_TEXT_LENGTH = 32;
const MAX_ASCII = 0x7f;

/** Writes frames of the binary format into one growing buffer. frames.ts describes the layout. */
export class FrameWriter {
  #buffer = new Uint8Array(INITIAL_BUFFER_BYTES);
  /** How many bytes of the buffer hold complete frames. */
  #length = 0;

  writeText(kind: number, text: string): void {
    this.#writeFrame((kind << KIND_SHIFT) | TEXT_BIT, text);
  }

  /** Without a `value`, the payload is empty. */
  writeJSON(kind: number, value?: unknown): void {
    this.#writeFrame(kind << KIND_SHIFT, value === undefined ? "" : JSON.stringify(value));
  }

  /** Writes a continuation frame. If `text` is too long for one, this writes nothing and returns false. */
  tryWriteContinuation(text: string): boolean {
    if (text.length > MAX_CONTINUATION_BYTES) return false;
    const size = this.#encodePayload(text, CONTINUATION_HEADER_BYTES);
    if (size > MAX_CONTINUATION_BYTES) return false;
    this.#buffer[this.#length] = CONTINUATION_BIT | (size - 1);
    this.#length += CONTINUATION_HEADER_BYTES + size;
    return true;
  }

  /** Returns the frames written since the last call. */
  take(): Uint8Array {
    const frames = this.#buffer.slice(0, this.#length);
    this.#length = 0;
    if (this.#buffer.length > MAX_RETAINED_BUFFER_BYTES) this.#buffer = new Uint8Array(INITIAL_BUFFER_BYTES);
    return frames;
  }

  #writeFrame(head: number, payload: string): void {
    // The size is known only after encoding. The payload goes after the shortest header, and is moved if that is too short.
    const size = this.#encodePayload(payload, MIN_HEADER_BYTES);
    if (size > MAX_FRAME_BYTES) throw createError("too_large", "An event is over the 16 MiB limit of a frame.");
    const buffer = this.#buffer;
    const frameStart = this.#length;
    const lengthBytes = countLengthBytes(size);
    const encodedStart = frameStart + MIN_HEADER_BYTES;
    const payloadStart = frameStart + 1 + lengthBytes;
    if (payloadStart !== encodedStart) buffer.copyWithin(payloadStart, encodedStart, encodedStart + size);

    buffer[frameStart] = head | ((lengthBytes - 1) << LENGTH_BYTES_SHIFT);
    // The length is big-endian, so its lowest byte comes just before the payload.
    for (let index = 0; index < lengthBytes; index++) buffer[payloadStart - 1 - index] = size >> (8 * index);
    this.#length = payloadStart + size;
  }

  /** Encodes `text` after the last frame, leaving room for a header. Returns its size in bytes. */
  #encodePayload(text: string, headerBytes: number): number {
    this.#reserve(MAX_HEADER_BYTES + text.length * MAX_BYTES_PER_CODE_UNIT);
    const start = this.#length + headerBytes;
    if (text.length <= SHORT_TEXT_LENGTH && tryCopyASCII(text, this.#buffer, start)) return text.length;
    return utf8.encodeInto(text, this.#buffer.subarray(start)).written;
  }

  #reserve(byteCount: number): void {
    const needed = this.#length + byteCount;
    if (needed <= this.#buffer.length) return;
    const grown = new Uint8Array(Math.max(needed, this.#buffer.length * 2));
    grown.set(this.#buffer.subarray(0, this.#length));
    this.#buffer = grown;
  }
}

function countLengthBytes(size: number): number {
  if (size <= 0xff) return 1;
  if (size <= 0xffff) return 2;
  return 4;
}

/** Copies `text` into `buffer`. Stops and returns false at the first character that is not ASCII. */
function tryCopyASCII(text: string, buffer: Uint8Array, start: number): boolean {
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > MAX_ASCII) return false;
    buffer[start + index] = code;
  }
  return true;
}

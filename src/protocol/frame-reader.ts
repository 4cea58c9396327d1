import { joinBytes } from "./bytes.ts";
import { createError, type AIStreamError } from "./error.ts";
import {
  CONTINUATION_BIT,
  KIND_SHIFT,
  LENGTH_BYTES_MASK,
  LENGTH_BYTES_SHIFT,
  MAX_FRAME_BYTES,
  TEXT_BIT,
} from "./frames.ts";

export type FrameHandlers = {
  /** `isText` is false if the payload is JSON or empty. */
  onFrame: (kind: number, payload: string, isText: boolean) => void;
  onContinuation: (delta: string) => void;
};

// For ASCII shorter than this, a loop is faster than calling TextDecoder.
const SHORT_TEXT_BYTES = 13;
const MAX_ASCII = 0x7f;

export function createInvalidFrameError(field: string): AIStreamError {
  return createError("protocol", `Invalid frame: bad ${field}.`);
}

/** Splits a stream's bytes into frames, however the network has chunked them. frames.ts describes the layout. */
export class FrameReader {
  readonly #handlers: FrameHandlers;
  // `ignoreBOM` keeps a leading U+FEFF, which is part of the delta.
  readonly #utf8 = new TextDecoder("utf-8", { ignoreBOM: true });
  /** The chunks of an incomplete frame. They are joined only when enough have arrived, so a large frame is copied once. */
  #buffered: Uint8Array[] = [];
  #missingBytes = 0;

  constructor(handlers: FrameHandlers) {
    this.#handlers = handlers;
  }

  hasPartialFrame(): boolean {
    return this.#buffered.length > 0;
  }

  /** Calls a handler for each frame that this chunk completes. Throws a `protocol` error for an invalid length. */
  push(chunk: Uint8Array): void {
    this.#buffered.push(chunk);
    this.#missingBytes -= chunk.length;
    if (this.#missingBytes > 0) return;
    const bytes = joinBytes(this.#buffered);
    this.#buffered = [];
    this.#missingBytes = 0;

    let frameStart = 0;
    for (let head = bytes[0]; head !== undefined; head = bytes[frameStart]) {
      const isContinuation = head >= CONTINUATION_BIT;
      const lengthBytes = isContinuation ? 0 : getLengthBytes(head);
      const length = isContinuation ? head - CONTINUATION_BIT + 1 : readLength(bytes, frameStart + 1, lengthBytes);
      if (length === undefined) return this.#waitForMore(bytes.subarray(frameStart), 1);

      const payloadStart = frameStart + 1 + lengthBytes;
      const frameEnd = payloadStart + length;
      if (frameEnd > bytes.length) return this.#waitForMore(bytes.subarray(frameStart), frameEnd - bytes.length);

      const payload = this.#decodeText(bytes, payloadStart, frameEnd);
      if (isContinuation) this.#handlers.onContinuation(payload);
      else this.#handlers.onFrame(head >> KIND_SHIFT, payload, (head & TEXT_BIT) !== 0);
      frameStart = frameEnd;
    }
  }

  #waitForMore(partialFrame: Uint8Array, missingBytes: number): void {
    this.#buffered = [partialFrame];
    this.#missingBytes = missingBytes;
  }

  #decodeText(bytes: Uint8Array, start: number, end: number): string {
    const ascii = end - start < SHORT_TEXT_BYTES ? decodeASCII(bytes, start, end) : undefined;
    return ascii ?? this.#utf8.decode(bytes.subarray(start, end));
  }
}

/** Returns how many bytes the length after this head byte takes: 1, 2 or 4. */
function getLengthBytes(head: number): number {
  const lengthBytes = ((head >> LENGTH_BYTES_SHIFT) & LENGTH_BYTES_MASK) + 1;
  if (lengthBytes === 3) throw createInvalidFrameError("length");
  return lengthBytes;
}

/** Reads a big-endian length. Returns `undefined` if some of its bytes have not arrived. */
function readLength(bytes: Uint8Array, start: number, lengthBytes: number): number | undefined {
  let length = 0;
  for (let index = start; index < start + lengthBytes; index++) {
    const byte = bytes[index];
    if (byte === undefined) return undefined;
    length = length * 256 + byte;
  }
  if (length > MAX_FRAME_BYTES) throw createInvalidFrameError("length, over 16 MiB");
  return length;
}

/** Returns `undefined` unless every byte in the range is ASCII. */
function decodeASCII(bytes: Uint8Array, start: number, end: number): string | undefined {
  let text = "";
  for (let index = start; index < end; index++) {
    const byte = bytes[index];
    if (byte === undefined || byte > MAX_ASCII) return undefined;
    text += String.fromCharCode(byte);
  }
  return text;
}

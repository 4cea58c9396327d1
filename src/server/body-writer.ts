import { joinBytes } from "../protocol/bytes.ts";

export type BodyWriter = {
  /** The stream to pass to `new Response()`. */
  body: ReadableStream<Uint8Array>;
  /** Sends or buffers the bytes. Returns a promise only when the buffer is full and the caller should wait. */
  write(bytes: Uint8Array): Promise<void> | undefined;
  /** Ends the body after the buffered bytes have been read. */
  close(): void;
  /** Drops the buffered bytes and ignores all later writes. */
  discard(): void;
  /** Resolves the promise that `write` returned, although the buffer is still full. */
  releaseBackpressure(): void;
  /** Whether the body is still open and its reader has taken everything that was written. */
  isReaderCaughtUp(): boolean;
};

/** Receives a body's chunks. `write` returns false when it can take no more, until `resume` is called. */
export type BodyTap = { write(bytes: Uint8Array): boolean; end(): void };

type TapControl = { resume(): void };

const attachTapByBody = new WeakMap<ReadableStream<Uint8Array>, (tap: BodyTap) => TapControl>();

/**
 * Sends the chunks of a `BodyWriter` straight to `tap`, bypassing its `ReadableStream`. The Node adapter uses this
 * because the stream costs as much CPU as all other work on a delta. Returns undefined for any other body.
 */
export function tapBodyWriter(body: ReadableStream<Uint8Array>, tap: BodyTap): TapControl | undefined {
  return attachTapByBody.get(body)?.(tap);
}

const MAX_BUFFERED_BYTES = 16_384;
const MAX_BUFFERED_CHUNKS = 64;

function createStreamTap(controller: ReadableStreamDefaultController<Uint8Array>): BodyTap {
  return {
    write(bytes) {
      controller.enqueue(bytes);
      // The stream calls `pull` when it wants the next chunk.
      return false;
    },
    end: () => controller.close(),
  };
}

/**
 * Creates a streamed response body with a `write` method and backpressure. Writes that queue up behind a slow reader
 * are sent as one chunk. `onCancel` is called when the reader cancels the body, as when the client disconnects.
 */
export function createBodyWriter(onCancel: () => void): BodyWriter {
  let state: "open" | "closed" | "discarded" = "open";
  let reader: BodyTap;
  let isReaderReady = false;
  let buffer: Uint8Array[] = [];
  let bufferedBytes = 0;
  let drained: Promise<void> | undefined;
  let resolveDrained: (() => void) | undefined;

  function clearBuffer() {
    buffer = [];
    bufferedBytes = 0;
    resolveDrained?.();
    drained = undefined;
    resolveDrained = undefined;
  }

  function send(bytes: Uint8Array) {
    // Reset before the write, because the stream may call `pull` during it.
    isReaderReady = false;
    if (reader.write(bytes)) isReaderReady = true;
  }

  function pull() {
    isReaderReady = true;
    if (buffer.length > 0) {
      const bytes = joinBytes(buffer);
      clearBuffer();
      send(bytes);
    }
    if (state !== "closed") return;
    discard();
    reader.end();
  }

  function write(bytes: Uint8Array) {
    if (state !== "open") return undefined;
    if (isReaderReady) {
      send(bytes);
      return undefined;
    }
    buffer.push(bytes);
    bufferedBytes += bytes.length;
    if (bufferedBytes <= MAX_BUFFERED_BYTES && buffer.length <= MAX_BUFFERED_CHUNKS) return undefined;
    drained ??= new Promise((resolve) => {
      resolveDrained = resolve;
    });
    return drained;
  }

  function close() {
    if (state !== "open") return;
    state = "closed";
    if (isReaderReady) pull();
  }

  function discard() {
    state = "discarded";
    clearBuffer();
  }

  const body = new ReadableStream<Uint8Array>(
    {
      start(controller) {
        reader = createStreamTap(controller);
      },
      pull,
      cancel() {
        discard();
        onCancel();
      },
    },
    { highWaterMark: 0 },
  );

  attachTapByBody.set(body, (tap) => {
    reader = tap;
    pull();
    return { resume: pull };
  });

  return {
    body,
    write,
    close,
    discard,
    releaseBackpressure: () => resolveDrained?.(),
    isReaderCaughtUp: () => state === "open" && (isReaderReady || buffer.length === 0),
  };
}

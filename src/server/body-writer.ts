import { joinBytes } from "../protocol/bytes.ts";

/** A response body that is written to. What piles up behind a slow reader goes out as one chunk. */
export type BodyWriter = {
  body: ReadableStream<Uint8Array>;
  /** Returns a promise only when the writer should wait for the reader. */
  write(bytes: Uint8Array): Promise<void> | undefined;
  close(): void;
  /** Drops all that is written from now on. */
  discard(): void;
  /** Lets a writer that waits for the reader go on. */
  release(): void;
  /** Whether a reader is there and has taken everything. */
  keepsUp(): boolean;
};

/** Takes a body's chunks as they are written. `write` returns false when it is full, until `resume` is called. */
export type BodyTap = { write(bytes: Uint8Array): boolean; end(): void };

const taps = new WeakMap<object, (tap: BodyTap) => { resume(): void }>();

/** Reads an outlet's body past its stream, which costs as much as the rest of a delta. Nothing for any other body. */
export function tapBodyWriter(body: ReadableStream<Uint8Array>, tap: BodyTap): { resume(): void } | undefined {
  return taps.get(body)?.(tap);
}

const MAX_WAITING_BYTES = 16_384;
const MAX_WAITING_CHUNKS = 64;

export function createBodyWriter(onLeave: () => void): BodyWriter {
  let reader: BodyTap;
  let waiting: Uint8Array[] = [];
  let waitingBytes = 0;
  let wanted = false;
  let state: "open" | "closed" | "discarded" = "open";
  let room: Promise<void> | undefined;
  let makeRoom: (() => void) | undefined;

  function empty() {
    waiting = [];
    waitingBytes = 0;
    makeRoom?.();
    room = makeRoom = undefined;
  }

  function send(bytes: Uint8Array) {
    wanted = false;
    // The stream may ask for more during the write.
    wanted = reader.write(bytes) || wanted;
  }

  function pull() {
    wanted = true;
    if (waiting.length) {
      const bytes = joinBytes(waiting);
      empty();
      send(bytes);
    }
    if (state !== "closed") return;
    discard();
    reader.end();
  }

  function discard() {
    state = "discarded";
    empty();
  }

  const body = new ReadableStream<Uint8Array>(
    {
      start(controller) {
        reader = {
          write(bytes) {
            controller.enqueue(bytes);
            return false;
          },
          end: () => controller.close(),
        };
      },
      pull,
      cancel() {
        discard();
        onLeave();
      },
    },
    { highWaterMark: 0 },
  );

  taps.set(body, (tap) => {
    reader = tap;
    pull();
    return { resume: pull };
  });

  return {
    body,
    discard,
    release: () => makeRoom?.(),
    keepsUp: () => state === "open" && (wanted || !waiting.length),
    write(bytes) {
      if (state !== "open") return undefined;
      if (wanted) return void send(bytes);
      waiting.push(bytes);
      waitingBytes += bytes.length;
      const full = waitingBytes > MAX_WAITING_BYTES || waiting.length > MAX_WAITING_CHUNKS;
      return full ? (room ??= new Promise((resolve) => (makeRoom = resolve))) : undefined;
    },
    close() {
      if (state !== "open") return;
      state = "closed";
      if (wanted) pull();
    },
  };
}

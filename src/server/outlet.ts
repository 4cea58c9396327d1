import { joinBytes } from "../protocol/bytes.ts";

/** A response body that is written to. What piles up behind a slow reader goes out as one chunk. */
export type Outlet = {
  body: ReadableStream<Uint8Array>;
  /** Returns a promise only when the writer should wait for the reader. */
  write(bytes: Uint8Array): Promise<void> | undefined;
  close(): void;
  /** Drops all that is written from now on. */
  discard(): void;
  /** Whether a reader is there and has taken everything. */
  keepsUp(): boolean;
};

const MAX_WAITING_BYTES = 16_384;
const MAX_WAITING_CHUNKS = 64;

export function createOutlet(onLeave: () => void): Outlet {
  let controller: ReadableStreamDefaultController<Uint8Array>;
  let waiting: Uint8Array[] = [];
  let waitingBytes = 0;
  let wanted = false;
  let open = true;
  let room: Promise<void> | undefined;
  let makeRoom: (() => void) | undefined;

  function empty() {
    waiting = [];
    waitingBytes = 0;
    makeRoom?.();
    room = makeRoom = undefined;
  }

  function send() {
    const bytes = joinBytes(waiting);
    empty();
    wanted = false;
    controller.enqueue(bytes);
  }

  function discard() {
    open = false;
    empty();
  }

  const body = new ReadableStream<Uint8Array>(
    {
      start: (given) => void (controller = given),
      pull() {
        wanted = true;
        if (waiting.length) send();
      },
      cancel() {
        discard();
        onLeave();
      },
    },
    { highWaterMark: 0 },
  );

  return {
    body,
    discard,
    keepsUp: () => open && (wanted || !waiting.length),
    write(bytes) {
      if (!open) return undefined;
      waiting.push(bytes);
      waitingBytes += bytes.length;
      if (wanted) send();
      const full = waitingBytes > MAX_WAITING_BYTES || waiting.length > MAX_WAITING_CHUNKS;
      return full ? (room ??= new Promise((resolve) => (makeRoom = resolve))) : undefined;
    },
    close() {
      if (!open) return;
      if (waiting.length) send();
      open = false;
      controller.close();
    },
  };
}

import { createNDJSONEncoder, createV1Encoder, createV2Encoder } from "../protocol/encoder.ts";
import { createError } from "../protocol/error.ts";
import type { AIEvent, SaveAck } from "../protocol/events.ts";
import { PING } from "../protocol/frames.ts";
import { getDefaultPingIntervalMs } from "./host.ts";
import type { WireFormat } from "./responses.ts";

/** Where an answer's encoded bytes go: a response body, and also a stream log if the answer is resumable. */
export type AnswerDestination = {
  format: WireFormat;
  /** Whether the client can reconnect to this answer. The start frame tells it so. */
  resumable?: boolean;
  /** Returns a promise only for backpressure, when the model should wait for the client to read. */
  write(bytes: Uint8Array): Promise<void> | undefined;
};

export type AnswerWriter = {
  /** Resolves at the first write to the destination, which is when the HTTP response must start. */
  started: Promise<void>;
  /** Buffers the `start` event, with the result of saving the question if there is one. Later calls do nothing. */
  begin(ack?: SaveAck): void;
  /** Buffers an event. Once the answer is over the size limit, it throws for any event but an error. */
  add(event: AIEvent): void;
  /** Writes the buffered events. Returns a promise only if the destination applies backpressure. */
  flush(): Promise<void> | undefined;
  stopPings(): void;
};

// An answer's size is limited because hooks, caches and stream logs each hold a copy of it.
const MAX_ANSWER_BYTES = 2 ** 26;
// Idle time is counted in timer ticks, which is cheaper than reading the clock on every write.
const TICKS_PER_PING = 8;
// Timers overflow at this delay and then fire at once.
const MAX_TIMER_MS = 2 ** 31;

function createEncoder({ format, resumable }: AnswerDestination) {
  if (format === "v2") return createV2Encoder(resumable);
  if (format === "v1") return createV1Encoder();
  return createNDJSONEncoder();
}

/**
 * Encodes one answer's events in the destination's wire format. In the v2 format it also sends a ping whenever the
 * model has been idle for `pingIntervalMs`, so that proxies and the client keep the connection open.
 */
export function createAnswerWriter(
  destination: AnswerDestination,
  pingIntervalMs: number = getDefaultPingIntervalMs(),
): AnswerWriter {
  const encoder = createEncoder(destination);
  let hasBegun = false;
  let bytesWritten = 0;
  let idleTicks = 0;
  let resolveStarted: () => void;
  const started = new Promise<void>((resolve) => {
    resolveStarted = resolve;
  });
  const tickMs = Math.min(pingIntervalMs, MAX_TIMER_MS) / TICKS_PER_PING;
  const pingTimer = destination.format === "v2" ? setInterval(pingIfIdle, tickMs) : undefined;

  function begin(ack?: SaveAck) {
    if (hasBegun) return;
    encoder.add(ack ? { type: "start", receipt: ack } : { type: "start" });
    hasBegun = true;
  }

  function add(event: AIEvent) {
    if (!hasBegun) begin();
    if (bytesWritten > MAX_ANSWER_BYTES && event.type !== "error") {
      throw createError("too_large", `The answer is over the limit of ${MAX_ANSWER_BYTES} bytes.`);
    }
    encoder.add(event);
  }

  function flush() {
    const bytes = encoder.take();
    if (bytes.length === 0) return undefined;
    if (bytesWritten === 0) resolveStarted();
    bytesWritten += bytes.length;
    idleTicks = 0;
    return destination.write(bytes);
  }

  function pingIfIdle() {
    idleTicks++;
    if (idleTicks < TICKS_PER_PING) return;
    // The start frame must come first, even if the model has not responded yet.
    begin();
    void flush();
    idleTicks = 0;
    // A ping frame is a header byte that holds the frame type, followed by a payload length of zero.
    void destination.write(Uint8Array.of(PING << 3, 0));
  }

  return { started, begin, add, flush, stopPings: () => clearInterval(pingTimer) };
}

import { createNDJSONEncoder, createV1Encoder, createV2Encoder } from "../protocol/encoder.ts";
import { createError } from "../protocol/error.ts";
import type { AIEvent, SaveAck } from "../protocol/events.ts";
import { PING } from "../protocol/frames.ts";
import { getDefaultPingIntervalMs } from "./host.ts";
import type { WireFormat } from "./responses.ts";

export type AnswerDestination = {
  format: WireFormat;
  resumable?: boolean;
  /** Returns a promise only when the model should wait for the reader. */
  write(bytes: Uint8Array): Promise<void> | undefined;
};

/** Encodes one answer, and in version 2 fills its silences with pings. */
export type AnswerWriter = {
  /** Resolves once anything has been written: the response must start then. */
  started: Promise<void>;
  /** Adds the `start` event, unless that has been done. */
  begin(receipt?: SaveAck): void;
  add(event: AIEvent): void;
  flush(): Promise<void> | undefined;
  stopPings(): void;
};

// Hooks, caches and logs each hold a copy of an answer.
const MAX_ANSWER_BYTES = 2 ** 26;
// Silence is counted in ticks, which costs less than a look at the clock on each write.
const TICKS_TO_A_PING = 8;
const LONGEST_TIMER_MS = 2 ** 31;

export function createAnswerWriter(
  to: AnswerDestination,
  pingIntervalMs: number = getDefaultPingIntervalMs(),
): AnswerWriter {
  const { format } = to;
  const encoder =
    format === "v2" ? createV2Encoder(to.resumable) : format === "v1" ? createV1Encoder() : createNDJSONEncoder();
  let onStart: () => void;
  let hasBegun = false;
  let size = 0;
  let silentTicks = 0;
  const timer =
    format === "v2" ? setInterval(tick, Math.min(pingIntervalMs, LONGEST_TIMER_MS) / TICKS_TO_A_PING) : undefined;

  function begin(receipt?: SaveAck) {
    if (!hasBegun) encoder.add({ type: "start", ...(receipt && { receipt }) });
    hasBegun = true;
  }

  function flush() {
    const bytes = encoder.take();
    if (!bytes.length) return undefined;
    if (!size) onStart();
    size += bytes.length;
    silentTicks = 0;
    return to.write(bytes);
  }

  function tick() {
    if (++silentTicks < TICKS_TO_A_PING) return;
    begin();
    void flush();
    silentTicks = 0;
    void to.write(Uint8Array.of(PING << 3, 0));
  }

  return {
    started: new Promise((resolve) => (onStart = resolve)),
    begin,
    add(event) {
      if (!hasBegun) begin();
      if (size > MAX_ANSWER_BYTES && event.type !== "error") {
        throw createError("too_large", `The answer is over the limit of ${MAX_ANSWER_BYTES} bytes.`);
      }
      encoder.add(event);
    },
    flush,
    stopPings: () => clearInterval(timer),
  };
}

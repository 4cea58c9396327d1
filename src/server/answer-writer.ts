import { createNDJSONEncoder, createV1Encoder, createV2Encoder } from "../protocol/encoder.ts";
import type { AIEvent } from "../protocol/events.ts";
import { PING, PING_INTERVAL_MS } from "../protocol/frames.ts";
import type { Format } from "./responses.ts";

export type Destination = {
  format: Format;
  resumable?: boolean;
  /** Returns a promise only when the model should wait for the reader. */
  write(bytes: Uint8Array): Promise<void> | undefined;
};

/** Encodes one answer, and in version 2 fills its silences with pings. */
export type AnswerWriter = {
  /** Resolves once anything has been written: the response must start then. */
  started: Promise<void>;
  add(event: AIEvent): void;
  flush(): Promise<void> | undefined;
  stopPings(): void;
};

export function createAnswerWriter(to: Destination, pingIntervalMs: number = PING_INTERVAL_MS): AnswerWriter {
  const { format } = to;
  const encoder =
    format === "v2" ? createV2Encoder(to.resumable) : format === "v1" ? createV1Encoder() : createNDJSONEncoder();
  let onStart: () => void;
  let wroteAt = 0;
  let timer = format === "v2" ? setTimeout(ping, pingIntervalMs) : undefined;

  function flush() {
    const bytes = encoder.take();
    if (!bytes.length) return undefined;
    if (!wroteAt) onStart();
    wroteAt = Date.now();
    return to.write(bytes);
  }

  // One timer that looks back, which costs less than setting it anew on each write.
  function ping() {
    const left = wroteAt + pingIntervalMs - Date.now();
    timer = setTimeout(ping, left > 0 ? Math.min(left, pingIntervalMs) : pingIntervalMs);
    if (left > 0) return;
    void flush();
    wroteAt = Date.now();
    void to.write(Uint8Array.of(PING << 3, 0));
  }

  encoder.add({ type: "start" });
  return {
    started: new Promise((resolve) => (onStart = resolve)),
    add: (event) => encoder.add(event),
    flush,
    stopPings: () => clearTimeout(timer),
  };
}

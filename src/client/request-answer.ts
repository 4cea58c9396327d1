// The two things that a chat asks of the transport: to read an answer, and to stop one.
import type { AIStreamError } from "../protocol/error.ts";
import { STREAM_ID_HEADER } from "../protocol/frames.ts";
import { getBackoffMs } from "../utils/backoff.ts";
import { sleep } from "../utils/sleep.ts";
import { AnswerReader, type AnswerRequest } from "./answer-reader.ts";
import { connect, type ConnectionOptions } from "./connect.ts";

export type { AnswerRequest };

const STOP_ATTEMPTS = 8;
const INITIAL_BACKOFF_MS = 250;
const MAX_BACKOFF_MS = 15_000;

/**
 * Requests one answer, and passes its events to `request.onEvents`. A resumable answer continues through lost
 * connections. `getOptions` is called for each HTTP request, so that a reconnection uses the current options.
 */
export function requestAnswer(getOptions: () => ConnectionOptions, request: AnswerRequest): void {
  new AnswerReader(getOptions, request).start();
}

/** Tells the server to stop the model of a resumable answer. It retries if the server is unreachable, and never rejects. */
export async function stopAnswer(options: ConnectionOptions, streamId: string): Promise<void> {
  for (let attempt = 0; attempt < STOP_ATTEMPTS; attempt++) {
    try {
      // `keepalive` lets the request finish even if the page closes.
      await connect(options, { method: "DELETE", keepalive: true }, { [STREAM_ID_HEADER]: streamId });
      return;
    } catch (error) {
      if ((error as Partial<AIStreamError>).retryable === false) return;
      await sleep(getBackoffMs(attempt, INITIAL_BACKOFF_MS, MAX_BACKOFF_MS));
    }
  }
}

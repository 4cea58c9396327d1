import { toHiddenError } from "../../model/failures.ts";
import { createError, createTruncatedError, type AIStreamError } from "../../protocol/error.ts";
import { sleep } from "../../utils/sleep.ts";
import type { ErrorReporter } from "../report.ts";
import { streamResponse } from "../responses.ts";
import type { RouteResult } from "../types.ts";
import { callStore, LEASE_MS, type StreamReadResult, type StreamStore } from "./store.ts";

type FollowOptions = {
  store: StreamStore;
  key: string;
  /** How many of the log's bytes the client has already received. */
  offset: number;
  /** How long one read may wait for new bytes. */
  waitMs: number;
  report: ErrorReporter;
};

const MISSING_LOG_RETRIES = 20;
const MISSING_LOG_RETRY_MS = 250;

export function createUnknownStreamError(): AIStreamError {
  return createError("http", "There is no answer with this id. It may have expired.", { status: 404 });
}

function isWaitingForBytes({ bytes, ended }: StreamReadResult): boolean {
  return bytes.length === 0 && !ended;
}

function isWriterDead(result: StreamReadResult): boolean {
  return isWaitingForBytes(result) && result.unwrittenMs > LEASE_MS;
}

function readLog({ store, key }: FollowOptions, offset: number, waitMs: number): Promise<StreamReadResult | null> {
  return callStore(() => store.read(key, offset, waitMs), waitMs);
}

/** Reads the log once, with the retries that let an answer survive an outage of the store. */
async function readFirstResult(options: FollowOptions): Promise<StreamReadResult | null> {
  const { offset, waitMs } = options;
  let result = await readLog(options, offset, 0);

  // A client that has received some bytes proves that the log existed. The store may have lost it in a restart, in
  // which case the writer is about to write it again.
  for (let retries = 0; !result && offset > 0 && retries < MISSING_LOG_RETRIES; retries++) {
    await sleep(MISSING_LOG_RETRY_MS);
    result = await readLog(options, offset, 0);
  }

  // After an outage of the store, a writer that is still alive needs a moment to send its next heartbeat.
  if (result && isWriterDead(result)) return readLog(options, offset, waitMs);
  return result;
}

/**
 * Streams `firstResult` and then the rest of the log. A failure only closes the stream: the client may be in the middle
 * of a frame, so no error frame can be sent. The client reconnects, and that request receives the error.
 */
function createLogStream(options: FollowOptions, firstResult: StreamReadResult): ReadableStream<Uint8Array> {
  let offset = options.offset;
  let result: StreamReadResult | null = firstResult;
  let isCancelled = false;

  async function readNext(): Promise<StreamReadResult | null> {
    try {
      return await readLog(options, offset, options.waitMs);
    } catch (thrown) {
      await options.report(toHiddenError(thrown));
      return null;
    }
  }

  async function pull(controller: ReadableStreamDefaultController<Uint8Array>) {
    while (result && isWaitingForBytes(result) && !isWriterDead(result)) {
      result = await readNext();
      if (isCancelled) return;
    }
    if (!result || result.bytes.length === 0) {
      controller.close();
      return;
    }
    const { bytes, ended } = result;
    offset += bytes.length;
    // An empty result makes the next pull read again, or close the stream if the log has ended.
    result = { bytes: new Uint8Array(), ended, unwrittenMs: 0 };
    controller.enqueue(bytes);
  }

  function cancel() {
    isCancelled = true;
  }

  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
}

/**
 * Responds to a client that reconnects to an answer. The body has the stored bytes from `offset` on, and then new bytes
 * as they are written. The result is a 404 if there is no such log, and a 410 if its writer died before finishing it.
 */
export async function followLog(options: FollowOptions): Promise<RouteResult> {
  const result = await readFirstResult(options);
  if (!result) return createUnknownStreamError();
  if (isWriterDead(result)) return createError("truncated", createTruncatedError().message, { status: 410 });
  return streamResponse(createLogStream(options, result), "v2");
}

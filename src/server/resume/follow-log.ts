import { toHiddenError } from "../../model/failures.ts";
import { createError, createTruncatedError, type AIStreamError } from "../../protocol/error.ts";
import { sleep } from "../../utils/sleep.ts";
import type { ErrorReporter } from "../report.ts";
import { streamResponse } from "../responses.ts";
import { callStore, LEASE_MS, type ReadResult, type StreamStore } from "./store.ts";

type Reading = { store: StreamStore; key: string; offset: number; waitMs: number; report: ErrorReporter };

export function unknownStream(): AIStreamError {
  return createError("http", "There is no answer with this id. It may have expired.", { status: 404 });
}

const REWRITE_TRIES = 20;

const writerIsDead = ({ bytes, ended, unwrittenMs }: ReadResult) => !bytes.length && !ended && unwrittenMs > LEASE_MS;

/**
 * Serves a log from `offset` on, and then live. Whatever goes wrong later just ends the body: a reader may be in the
 * middle of a frame, so no error frame can be sent, and its next request is told why.
 */
export async function followLog({ store, key, offset, waitMs, report }: Reading): Promise<Response | AIStreamError> {
  const read = (wait: number) => callStore(() => store.read(key, offset, wait), wait);
  let found = await read(0);
  // The reader has had a part of it, so the store may have lost it, and its writer may be about to write it anew.
  for (let tries = 0; !found && offset > 0 && tries < REWRITE_TRIES; tries++)
    found = await sleep(250).then(() => read(0));
  // After an outage of the store, a living writer needs a moment to be heard again.
  if (found && writerIsDead(found)) found = await read(waitMs);
  if (!found) return unknownStream();
  if (writerIsDead(found)) return createError("truncated", createTruncatedError().message, { status: 410 });

  let left = false;
  async function pull(controller: ReadableStreamDefaultController<Uint8Array>) {
    while (found && !found.bytes.length && !found.ended && !writerIsDead(found)) {
      found = await read(waitMs).catch((thrown: unknown) => report(toHiddenError(thrown)).then(() => null));
      if (left) return;
    }
    if (!found?.bytes.length) return controller.close();
    const { bytes } = found;
    offset += bytes.length;
    found = { bytes: new Uint8Array(), ended: found.ended, unwrittenMs: 0 };
    controller.enqueue(bytes);
  }
  return streamResponse(new ReadableStream({ pull, cancel: () => void (left = true) }, { highWaterMark: 0 }), "v2");
}

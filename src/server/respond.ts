// Connects a running answer to an HTTP response.

import { createChildController } from "../utils/abort.ts";
import { createBodyWriter, type BodyWriter } from "./body-writer.ts";
import { failureResponse, streamResponse, type WireFormat } from "./responses.ts";
import { runAnswer } from "./run-answer.ts";
import type { AnswerJob, AnswerRun } from "./types.ts";

/** Responds with the answer's stream once it starts, or with an HTTP error if the answer fails before then. */
export async function createAnswerResponse(
  run: AnswerRun,
  bodyWriter: BodyWriter,
  format: WireFormat,
): Promise<Response> {
  const earlyError = await run.opened;
  if (!earlyError) return streamResponse(bodyWriter.body, format);
  bodyWriter.discard();
  // A serverless host may stop the process as soon as it has the response, so the hooks must finish first.
  await run.finished;
  return failureResponse(earlyError, format);
}

/**
 * Streams an answer that cannot be resumed. The model runs no faster than the client reads, and stops when the client
 * disconnects.
 */
export function respondDirectly<T>(job: AnswerJob<T>, format: WireFormat): Promise<Response> {
  const stopController = createChildController(job.request.signal);
  const bodyWriter = createBodyWriter(() => stopController.abort());
  // Without this, a model that is paused by backpressure would wait forever for a client that has disconnected.
  stopController.signal.addEventListener("abort", () => bodyWriter.releaseBackpressure());
  const run = runAnswer(job, stopController, { format, write: (bytes) => bodyWriter.write(bytes) });
  job.waitUntil(run.finished.then(() => bodyWriter.close()));
  return createAnswerResponse(run, bodyWriter, format);
}

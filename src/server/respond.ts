import { createChildController } from "../utils/abort.ts";
import { createBodyWriter, type BodyWriter } from "./body-writer.ts";
import { failureResponse, streamResponse, type WireFormat } from "./responses.ts";
import { runAnswer, type AnswerJob, type AnswerRun } from "./run-answer.ts";

export async function createAnswerResponse(
  run: AnswerRun,
  bodyWriter: BodyWriter,
  format: WireFormat,
): Promise<Response> {
  const failure = await run.opened;
  if (!failure) return streamResponse(bodyWriter.body, format);
  bodyWriter.discard();
  // A serverless host may stop at the response, so the hooks go first.
  await run.finished;
  return failureResponse(failure, format);
}

/** Answers on this connection alone: the reader sets the pace, and its leaving stops the model. */
export function respondDirectly<T>(job: AnswerJob<T>, format: WireFormat): Promise<Response> {
  const controller = createChildController(job.request.signal);
  const bodyWriter = createBodyWriter(() => controller.abort());
  // Or a model that waits for a reader who has left would never be let go.
  controller.signal.addEventListener("abort", () => bodyWriter.release());
  const run = runAnswer(job, controller, { format, write: (bytes) => bodyWriter.write(bytes) });
  job.waitUntil(run.finished.then(() => bodyWriter.close()));
  return createAnswerResponse(run, bodyWriter, format);
}

import { createChildController } from "../utils/abort.ts";
import { createOutlet, type Outlet } from "./body-writer.ts";
import { failureResponse, streamResponse, type Format } from "./responses.ts";
import { runAnswer, type Job, type Run } from "./run-answer.ts";

export async function respondWith(run: Run, outlet: Outlet, format: Format): Promise<Response> {
  const failure = await run.opened;
  if (!failure) return streamResponse(outlet.body, format);
  outlet.discard();
  // A serverless host may stop at the response, so the hooks go first.
  await run.finished;
  return failureResponse(failure, format);
}

/** Answers on this connection alone: the reader sets the pace, and its leaving stops the model. */
export function respondDirectly<T>(job: Job<T>, format: Format): Promise<Response> {
  const controller = createChildController(job.request.signal);
  const outlet = createOutlet(() => controller.abort());
  // Or a model that waits for a reader who has left would never be let go.
  controller.signal.addEventListener("abort", () => outlet.release());
  const run = runAnswer(job, controller, { format, write: (bytes) => outlet.write(bytes) });
  job.waitUntil(run.finished.then(() => outlet.close()));
  return respondWith(run, outlet, format);
}

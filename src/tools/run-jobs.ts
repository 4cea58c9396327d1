import { reportFailure } from "../model/call-hooks.ts";
import { toModelError } from "../model/failures.ts";
import type { ModelContext } from "../model/model.ts";
import { redactMessage } from "../model/redact.ts";
import type { Batch } from "../protocol/batches.ts";
import { getErrorMessage } from "../protocol/error.ts";
import type { AIEvent } from "../protocol/events.ts";
import { cloneAsJSON } from "../utils/json.ts";
import type { ToolContext, ValidatedToolCall } from "./tool.ts";

/** A tool call that the server answers: by running the tool, or with the error that validation found. */
export type ToolJob = { id: string; call: ValidatedToolCall };

type ToolResultEvent = Extract<AIEvent, { type: "tool-result" }>;
type FinishedJob<Job> = { job: Job; result: ToolResultEvent };

/** Slightly less than the largest frame that the stream to the browser can carry. */
const MAX_RESULT_BYTES = 16_000_000;
const MAX_UTF8_BYTES_PER_CODE_UNIT = 3;

/**
 * Runs tool calls in parallel. It yields their progress events and results as they happen, and finally returns each job
 * with its result, in the order of `jobs`. It throws as soon as `signal` aborts, without waiting for the tools.
 */
export async function* runToolJobs<Job extends ToolJob>(
  jobs: Job[],
  signal: AbortSignal,
  context: ModelContext,
): AsyncGenerator<Batch, FinishedJob<Job>[]> {
  signal.throwIfAborted();
  const finishedJobs: FinishedJob<Job>[] = [];
  const queuedEvents: Batch = [];
  let runningCount = jobs.length;
  // Set while the loop below waits for an event or an abort.
  let resumeLoop: (() => void) | undefined;
  const handleAbort = () => resumeLoop?.();
  signal.addEventListener("abort", handleAbort, { once: true });

  async function startJob(job: Job, index: number): Promise<void> {
    const emit: ToolContext["emit"] = ({ name, id, data }) => {
      if (finishedJobs[index] || signal.aborted) return;
      try {
        queuedEvents.push(cloneAsJSON({ type: "data", name, id, data }) as AIEvent);
      } catch (thrown) {
        // A tool may call `emit` from a timer, where an exception would crash the process.
        reportFailure(context, thrown);
      }
      resumeLoop?.();
    };
    const result = await executeJob(job, { signal, callId: job.id, request: context.request, emit }, context);
    finishedJobs[index] = { job, result };
    queuedEvents.push(result);
    runningCount--;
    resumeLoop?.();
  }

  for (const [index, job] of jobs.entries()) void startJob(job, index);

  while (runningCount > 0 || queuedEvents.length > 0) {
    if (!queuedEvents.length && !signal.aborted) {
      await new Promise<void>((resolve) => {
        resumeLoop = resolve;
      });
    }
    signal.throwIfAborted();
    yield queuedEvents.splice(0);
  }
  signal.removeEventListener("abort", handleAbort);
  return finishedJobs;
}

/** Runs one tool. A failure becomes the call's error result, so that the model can react to it. */
async function executeJob(job: ToolJob, toolContext: ToolContext, context: ModelContext): Promise<ToolResultEvent> {
  const { id, call } = job;
  try {
    // An exception from the tool's validator is reported in the same way as one from the tool.
    if ("thrown" in call) throw call.thrown;
    if ("error" in call) return { type: "tool-result", id, error: redactMessage(call.error) };

    const output = await call.tool.execute?.(call.input, toolContext);
    // The output is converted to JSON here, so that the model and the browser see the same value, and so that a value
    // that cannot be converted fails only this call.
    const json = JSON.stringify(output) ?? "null";
    if (exceedsResultLimit(json)) {
      throw new RangeError(`The tool ran, but its result is over the limit of ${MAX_RESULT_BYTES} bytes.`);
    }
    return { type: "tool-result", id, result: JSON.parse(json) };
  } catch (thrown) {
    if (!toolContext.signal.aborted) reportFailure(context, thrown);
    return { type: "tool-result", id, error: redactMessage(getErrorMessage(toModelError(thrown))) };
  }
}

function exceedsResultLimit(json: string): boolean {
  // Measuring the bytes copies the text, so it is skipped where the length alone settles the question.
  if (json.length * MAX_UTF8_BYTES_PER_CODE_UNIT <= MAX_RESULT_BYTES) return false;
  return new Blob([json]).size > MAX_RESULT_BYTES;
}

import type { Batch } from "../protocol/batches.ts";
import { getErrorMessage } from "../protocol/error.ts";
import type { AIEvent } from "../protocol/events.ts";
import { cloneAsJSON } from "../utils/json.ts";
import { reportFailure } from "../model/call-hooks.ts";
import { toModelError } from "../model/failures.ts";
import type { ModelContext } from "../model/model.ts";
import { redactMessage } from "../model/redact.ts";
import type { CheckedCall, ToolContext } from "./tool.ts";

export type ToolResult = Extract<AIEvent, { type: "tool-result" }>;
export type Job = { id: string; call: CheckedCall };

// A little under what one frame of the wire holds.
const MAX_RESULT_BYTES = 16_000_000;

async function run({ id, call }: Job, given: ToolContext, context: ModelContext): Promise<ToolResult> {
  try {
    if ("thrown" in call) throw call.thrown;
    if ("error" in call) return { type: "tool-result", id, error: redactMessage(call.error) };
    // Through JSON now, so that the model and the browser see the same value, and a bad one is this call's error.
    const json = JSON.stringify(await call.tool.execute?.(call.input, given)) ?? "null";
    if (json.length * 3 > MAX_RESULT_BYTES && new Blob([json]).size > MAX_RESULT_BYTES) {
      throw new RangeError(`The tool ran, but its result is over the limit of ${MAX_RESULT_BYTES} bytes.`);
    }
    return { type: "tool-result", id, result: JSON.parse(json) };
  } catch (thrown) {
    if (!given.signal.aborted) reportFailure(context, thrown);
    return { type: "tool-result", id, error: redactMessage(getErrorMessage(toModelError(thrown))) };
  }
}

/** Runs calls side by side. Yields their progress and results as they come, and returns the results in the jobs' order. */
export async function* runCalls(
  jobs: Job[],
  signal: AbortSignal,
  context: ModelContext,
): AsyncGenerator<Batch, ToolResult[]> {
  signal.throwIfAborted();
  const results: ToolResult[] = [];
  const waiting: Batch = [];
  let running = jobs.length;
  let wake: (() => void) | undefined;
  const onAbort = () => wake?.();
  signal.addEventListener("abort", onAbort, { once: true });

  jobs.forEach((job, index) => {
    const emit: ToolContext["emit"] = ({ name, id, data }) => {
      if (results[index] || signal.aborted) return;
      try {
        waiting.push(cloneAsJSON({ type: "data", name, id, data }) as AIEvent);
      } catch (thrown) {
        // It may be called from a timer, where a throw would end the process.
        reportFailure(context, thrown);
      }
      wake?.();
    };
    void run(job, { signal, callId: job.id, request: context.request, emit }, context).then((result) => {
      waiting.push((results[index] = result));
      running--;
      wake?.();
    });
  });

  while (running > 0 || waiting.length > 0) {
    if (!waiting.length && !signal.aborted) await new Promise<void>((resolve) => (wake = resolve));
    signal.throwIfAborted();
    yield waiting.splice(0);
  }
  signal.removeEventListener("abort", onAbort);
  return results;
}

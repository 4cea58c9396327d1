import type { Batch } from "../../protocol/batches.ts";

import type { AIEvent } from "../../protocol/events.ts";
import { throughJSON } from "../../protocol/json.ts";
import { modelFailure } from "../failures.ts";
import { safeMessage } from "../redact.ts";
import type { CheckedCall, ToolContext } from "./tool.ts";

export type ToolResult = Extract<AIEvent, { type: "tool-result" }>;
export type Job = { id: string; call: CheckedCall };

async function run({ id, call }: Job, context: ToolContext): Promise<ToolResult> {
  if ("error" in call) return { type: "tool-result", id, error: safeMessage(call.error) };
  try {
    // Through JSON now, so that the model and the browser see the same value, and a bad one is this call's error.
    const result = throughJSON(await call.tool.execute?.(call.input, context));
    return { type: "tool-result", id, result };
  } catch (thrown) {
    return { type: "tool-result", id, error: safeMessage(modelFailure(thrown).message) };
  }
}

/** Runs calls side by side. Yields their progress and results as they come, and returns the results in the jobs' order. */
export async function* runCalls(
  jobs: Job[],
  signal: AbortSignal,
  request: Request,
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
      waiting.push(throughJSON({ type: "data", name, id, data }) as AIEvent);
      wake?.();
    };
    void run(job, { signal, callId: job.id, request, emit }).then((result) => {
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

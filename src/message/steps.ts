// Prepares an interrupted answer to be continued. A step is one model call of an answer, with its tool results.
// A `step` part separates one step from the next.
import { awaitsResend, getToolCalls, updateToolCalls } from "./parts.ts";
import type { Part, ToolCall } from "./types.ts";

/** Returns the index at which the last step's parts begin. */
export function getLastStepStart(parts: Part[]): number {
  return parts.findLastIndex(({ type }) => type === "step") + 1;
}

/** Drops the last step so that the model can redo it, unless one of its tool calls must not be repeated. */
export function toLastFinishedStep(parts: Part[]): Part[] {
  const lastStepStart = getLastStepStart(parts);
  const mustKeepLastStep = getToolCalls(parts.slice(lastStepStart)).some(isUnsafeToRepeat);
  return mustKeepLastStep ? parts : parts.slice(0, lastStepStart);
}

/** Whether making this call again could repeat a side effect, or ask the user for the same decision twice. */
function isUnsafeToRepeat(call: ToolCall): boolean {
  if (call.byProvider) return false;
  return call.state !== "cancelled" || Boolean(call.mayHaveRun);
}

/** Sets approved calls whose request failed back to `running`, so that the next request sends their approvals again. */
export function resendApprovals(parts: Part[]): Part[] {
  return updateToolCalls(parts, (call) => awaitsResend(call) && { state: "running", mayHaveRun: undefined });
}

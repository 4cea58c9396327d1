// Pure functions that read a message's parts, and that move its tool calls from one state to another.
import type { Part, ToolCall } from "./types.ts";

/** The `error` of a tool call that had started when the answer failed. */
export const RESULT_LOST = "The result of this call was lost. The tool may have run.";

const OPEN_STATES = new Set<ToolCall["state"]>(["streaming", "ready", "needs-approval", "running"]);

export function getToolCalls(parts: Part[]): ToolCall[] {
  return parts.filter((part) => part.type === "tool-call");
}

/** Splits an answer at its `step` parts, into one list for each model call. There is always at least one list. */
export function splitIntoSteps(parts: Part[]): Part[][] {
  let step: Part[] = [];
  const steps = [step];
  for (const part of parts) {
    if (part.type === "step") {
      step = [];
      steps.push(step);
    } else {
      step.push(part);
    }
  }
  return steps;
}

/** Returns the text parts, joined with blank lines. */
export function getText(parts: Part[]): string {
  return parts.flatMap((part) => (part.type === "text" ? part.text : [])).join("\n\n");
}

/** Whether a call has not reached a final state: done, error, denied or cancelled. */
export function isOpenCall(call: ToolCall): boolean {
  return OPEN_STATES.has(call.state);
}

/** Merges a patch into each tool call. A call for which `getPatch` returns false keeps its identity. */
export function updateToolCalls(parts: Part[], getPatch: (call: ToolCall) => Partial<ToolCall> | false): Part[] {
  return parts.map((part) => {
    if (part.type !== "tool-call") return part;
    const patch = getPatch(part);
    return patch ? { ...part, ...patch } : part;
  });
}

/** Returns the patch for a call when its answer is stopped, or false if the call has already ended. */
export function getStopPatch(call: ToolCall): Partial<ToolCall> | false {
  if (!isOpenCall(call)) return false;
  const patch: Partial<ToolCall> = { state: "cancelled", token: undefined };
  if (call.state === "running" && !call.byProvider) patch.mayHaveRun = true;
  return patch;
}

/**
 * Returns the patch for a call when its answer fails, or false if the call has already ended.
 * With `runsOnServer`, even a call that is still streaming here may have started, since the server can be ahead.
 */
export function getFailurePatch(call: ToolCall, runsOnServer?: boolean): Partial<ToolCall> | false {
  // An approved call keeps its token. A token works only once, so a retry can safely send it again.
  if (call.state === "running" && call.token) return { state: "cancelled", mayHaveRun: true };
  const mayHaveStarted = call.state === "running" || (runsOnServer && call.state === "streaming");
  if (mayHaveStarted && !call.byProvider) return { state: "error", error: RESULT_LOST, mayHaveRun: true };
  return getStopPatch(call);
}

/** Cancels every call that has not ended. */
export function cancelOpenCalls(parts: Part[]): Part[] {
  return updateToolCalls(parts, getStopPatch);
}

/** Whether the user approved this call and the request that carried the approval failed. */
export function awaitsResend({ state, token }: ToolCall): boolean {
  return state === "cancelled" && Boolean(token);
}

/** Denies the calls that wait for approval, and cancels the other open ones. */
export function denyOpenCalls(parts: Part[]): Part[] {
  const denied = updateToolCalls(parts, ({ state }) => state === "needs-approval" && { state: "denied" });
  return cancelOpenCalls(denied);
}

/** Whether any call waits for the user's approval, or for a result from the app. */
export function waitsForUser(parts: Part[]): boolean {
  return getToolCalls(parts).some(({ state }) => state === "ready" || state === "needs-approval");
}

import { awaitsResend, updateToolCalls, getToolCalls } from "./parts.ts";
import type { Part, ToolCall } from "./types.ts";

/** Whether asking for this call again could repeat an effect, or a decision of the user's. */
function hasHappened(call: ToolCall): boolean {
  return !call.byProvider && (call.state !== "cancelled" || !!call.mayHaveRun);
}

/** An answer up to its last finished step. A step counts as finished once any of its calls has happened. */
export function toLastFinishedStep(parts: Part[]): Part[] {
  const lastStep = parts.findLastIndex(({ type }) => type === "step") + 1;
  return getToolCalls(parts.slice(lastStep)).some(hasHappened) ? parts : parts.slice(0, lastStep);
}

/** Puts the approvals that could not be sent back on their way. */
export function resendApprovals(parts: Part[]): Part[] {
  return updateToolCalls(parts, (call) => awaitsResend(call) && { state: "running", mayHaveRun: undefined });
}

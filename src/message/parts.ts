import type { Part, ToolCall } from "./types.ts";

export function getToolCalls(parts: Part[]): ToolCall[] {
  return parts.filter((part) => part.type === "tool-call");
}

export function splitIntoSteps(parts: Part[]): Part[][] {
  const steps: Part[][] = [[]];
  for (const part of parts) {
    if (part.type === "step") steps.push([]);
    else steps.at(-1)!.push(part);
  }
  return steps;
}

export function getText(parts: Part[]): string {
  return parts.flatMap((part) => (part.type === "text" ? part.text : [])).join("\n\n");
}

/** Whether a call has yet to end as done, error, denied or cancelled. */
export function isOpenCall(call: ToolCall): boolean {
  return /^(streaming|ready|needs-approval|running)$/.test(call.state);
}

export function updateToolCalls(parts: Part[], change: (call: ToolCall) => Partial<ToolCall> | false): Part[] {
  return parts.map((part) => {
    const changes = part.type === "tool-call" && change(part);
    return changes ? { ...part, ...changes } : part;
  });
}

export const RESULT_LOST = "The result of this call was lost. The tool may have run.";

/** What a stop makes of a call. */
export function stopCall(call: ToolCall): Partial<ToolCall> | false {
  const begun = call.state === "running" && !call.byProvider;
  return isOpenCall(call) && { state: "cancelled", token: undefined, ...(begun && { mayHaveRun: true }) };
}

/** What a failure makes of a call. `onServer` says that the server runs it, and may be further on than this copy. */
export function getFailurePatch(call: ToolCall, onServer?: boolean): Partial<ToolCall> | false {
  // An approval works only once, so it is safe to send again.
  if (call.state === "running" && call.token) return { state: "cancelled", mayHaveRun: true };
  const begun = !call.byProvider && (call.state === "running" || (onServer && call.state === "streaming"));
  return begun ? { state: "error", error: RESULT_LOST, mayHaveRun: true } : stopCall(call);
}

export function cancelOpenCalls(parts: Part[]): Part[] {
  return updateToolCalls(parts, stopCall);
}

/** Whether the user approved this call, and the request that said so failed. */
export function awaitsResend({ state, token }: ToolCall): boolean {
  return state === "cancelled" && !!token;
}

/** Denies the calls that wait for approval, and cancels the other open ones. */
export function denyOpenCalls(parts: Part[]): Part[] {
  return cancelOpenCalls(updateToolCalls(parts, ({ state }) => state === "needs-approval" && { state: "denied" }));
}

/** Whether a call waits for an approval, or for a result from the app. */
export function waitsForUser(parts: Part[]): boolean {
  return getToolCalls(parts).some(({ state }) => state === "ready" || state === "needs-approval");
}

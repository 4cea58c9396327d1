import type { Part, ToolCall } from "./types.ts";

export function toolCallsOf(parts: Part[]): ToolCall[] {
  return parts.filter((part) => part.type === "tool-call");
}

export function textOf(parts: Part[]): string {
  return parts.flatMap((part) => (part.type === "text" ? part.text : [])).join("\n\n");
}

/** Whether a call has yet to end as done, error, denied or cancelled. */
export function isOpen(call: ToolCall): boolean {
  return /^(streaming|ready|needs-approval|running)$/.test(call.state);
}

export function changeCalls(parts: Part[], change: (call: ToolCall) => Partial<ToolCall> | false): Part[] {
  return parts.map((part) => {
    const changes = part.type === "tool-call" && change(part);
    return changes ? { ...part, ...changes } : part;
  });
}

export function cancelOpenCalls(parts: Part[]): Part[] {
  return changeCalls(parts, (call) => isOpen(call) && { state: "cancelled", token: undefined });
}

/** Denies the calls that wait for approval, and cancels the other open ones. */
export function denyOpenCalls(parts: Part[]): Part[] {
  return cancelOpenCalls(changeCalls(parts, ({ state }) => state === "needs-approval" && { state: "denied" }));
}

/** Whether a call waits for an approval, or for a result from the app. */
export function waitsForUser(parts: Part[]): boolean {
  return toolCallsOf(parts).some(({ state }) => state === "ready" || state === "needs-approval");
}

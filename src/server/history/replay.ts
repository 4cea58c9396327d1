import { splitIntoSteps, getToolCalls } from "../../message/parts.ts";
import type { ChatMessage, Part, ToolCall } from "../../message/types.ts";
import { createError } from "../../protocol/error.ts";
import { STOPPED, type AIEvent } from "../../protocol/events.ts";

function outcomeOf({ id, state, result, error, token }: ToolCall): AIEvent[] {
  if (state === "needs-approval") return [{ type: "tool-approval", id, token: token! }];
  if (state === "done" || state === "error") return [{ type: "tool-result", id, result, error }];
  return state === "ready" ? [] : [{ type: "tool-result", id, error: "", cancelled: true }];
}

function eventsOf(part: Part): AIEvent[] {
  if (part.type === "text" || part.type === "reasoning") return [{ type: part.type, delta: part.text }];
  if (part.type !== "tool-call") return [part];
  const { id, name, state, byProvider, argsText } = part;
  // A call that has an outcome is not the browser's to run, whoever ran it.
  const start: AIEvent = { type: "tool-start", id, name, byProvider, ...(state !== "ready" && { server: true }) };
  return [start, { type: "tool-args", id, delta: argsText }, ...outcomeOf(part)];
}

/** A stored answer as the events that would make it, from its part `from` on. */
export function replay(
  { parts, metadata, status, error, finishReason = "stop", usage }: ChatMessage,
  from: number,
): AIEvent[] {
  const earlier = parts.slice(0, from);
  const lastStep = splitIntoSteps(earlier).at(-1)!;
  const events = [
    ...getToolCalls(lastStep).flatMap((call) => (call.state === "denied" ? [] : outcomeOf(call))),
    ...parts.slice(from).flatMap(eventsOf),
  ];
  if (metadata) events.push({ type: "metadata", metadata });
  if (error) return [...events, { type: "error", error: createError(error.code, error.message, error) }];
  const reason = status === "done" ? finishReason : STOPPED;
  return [...events, { type: "end", reason }, { type: "done", usage: (!from && usage) || null }];
}

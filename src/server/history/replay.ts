// Answers a repeated request from the stored chat, so that the model is neither called nor paid twice.
import { getToolCalls, splitIntoSteps } from "../../message/parts.ts";
import type { ChatMessage, Part, ToolCall } from "../../message/types.ts";
import { createError } from "../../protocol/error.ts";
import { STOPPED, type AIEvent } from "../../protocol/events.ts";
import { sleep } from "../../utils/sleep.ts";
import { readChat, type ChatRef } from "./chat-reader.ts";
import { applyLeaseExpiry, findServerLease, isExpired } from "./leases.ts";
import { toRecord } from "./message-rows.ts";

const FIRST_POLL_MS = 25;
const LONGEST_POLL_MS = 1000;

/** Waits until no server is writing an answer, or `signal` aborts. Returns the answer, unless it is gone. */
export async function readFinalAnswer(ref: ChatRef, id: string, signal: AbortSignal): Promise<ChatMessage | undefined> {
  for (let delayMs = FIRST_POLL_MS; !signal.aborted; delayMs = Math.min(delayMs * 1.5, LONGEST_POLL_MS)) {
    const { metadata, now } = await readChat(ref);
    const lease = metadata && findServerLease(metadata, id);
    if (!lease || isExpired(lease, now)) break;
    await sleep(delayMs, signal);
  }
  const { metadata, headers, slots, now } = await readChat(ref, { messages: { ids: [id] }, contentIds: [id] });
  const [header] = headers;
  return metadata && header && applyLeaseExpiry(toRecord(header, slots.get(id)).node, metadata, now).message;
}

/** Returns the events that would build a stored answer, starting at the part with the index `from`. */
export function toReplayEvents(message: ChatMessage, from: number): AIEvent[] {
  const { parts, metadata, status, error, finishReason = "stop", usage } = message;
  // The calls just before `from` were approved for this request, so their results are part of its response.
  const approvedCalls = getToolCalls(splitIntoSteps(parts.slice(0, from)).at(-1) ?? []);
  const events = [
    ...approvedCalls.flatMap((call) => (call.state === "denied" ? [] : toOutcomeEvents(call))),
    ...parts.slice(from).flatMap(toPartEvents),
  ];
  if (metadata) events.push({ type: "metadata", metadata });
  if (error) return [...events, { type: "error", error: createError(error.code, error.message, error) }];
  events.push({ type: "end", reason: status === "done" ? finishReason : STOPPED });
  // The stored usage is the total of all the answer's requests.
  events.push({ type: "done", usage: from === 0 ? (usage ?? null) : null });
  return events;
}

function toPartEvents(part: Part): AIEvent[] {
  if (part.type === "text" || part.type === "reasoning") return [{ type: part.type, delta: part.text }];
  if (part.type !== "tool-call") return [part];
  const { id, name, state, byProvider, argsText } = part;
  // A call that has an outcome is not the browser's to run, whoever ran it.
  const start: AIEvent = { type: "tool-start", id, name, byProvider, ...(state !== "ready" && { server: true }) };
  return [start, { type: "tool-args", id, delta: argsText }, ...toOutcomeEvents(part)];
}

function toOutcomeEvents({ id, state, result, error, token }: ToolCall): AIEvent[] {
  if (state === "ready") return [];
  if (state === "needs-approval" && token) return [{ type: "tool-approval", id, token }];
  if (state === "done" || state === "error") return [{ type: "tool-result", id, result, error }];
  return [{ type: "tool-result", id, error: "", cancelled: true }];
}

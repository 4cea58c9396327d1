// What the browser's word counts for in one message. Usage, provider state and what a server's tool did are never its to say.
import {
  getFilePatches,
  toToolCallPatch,
  type ToolCallPatch,
  type FilePatch,
  type MessageEdit,
} from "../../message/edits.ts";
import { awaitsResend, updateToolCalls, getFailurePatch, getToolCalls, waitsForUser } from "../../message/parts.ts";
import type { ChatMessage, Part, ToolCall } from "../../message/types.ts";
import { toCanonicalJSON } from "../../utils/hash.ts";
import { errorToJSON, createTruncatedError } from "../../protocol/error.ts";
import { MAX_STEPS } from "../../protocol/events.ts";
import type { StoredMessage } from "./store.ts";

const PLAIN_PART = /^(text|reasoning|file|source|data|step)$/;

/** The browser's parts. A call or a provider's state among them stands for the stored one, and without one it goes. */
function admittedParts(given: Part[], stored: Part[]): Part[] {
  const states = new Set(stored.filter(({ type }) => type === "provider-state").map(toCanonicalJSON));
  const calls = new Map<string, ToolCall[]>();
  for (const call of getToolCalls(stored)) calls.set(call.id, [...(calls.get(call.id) ?? []), call]);
  return given.flatMap((part) => {
    if (part.type === "tool-call") return calls.get(part.id)?.shift() ?? [];
    return PLAIN_PART.test(part.type) || states.delete(toCanonicalJSON(part)) ? part : [];
  });
}

/** A whole message from the browser, as it may be stored in place of `stored`. */
export function admitted(given: ChatMessage, stored?: ChatMessage): ChatMessage {
  const { id, metadata, finishReason, error, status } = given;
  return {
    id,
    role: stored?.role ?? given.role,
    parts: admittedParts(given.parts, stored?.parts ?? []),
    ...(metadata && { metadata }),
    ...(finishReason && { finishReason }),
    ...(error && { error }),
    ...(status && { status: status === "streaming" ? "stopped" : status }),
    ...(stored?.usage && { usage: stored.usage }),
    ...(stored?.rating && { rating: stored.rating }),
  };
}

export function withoutFiles(message: ChatMessage, notes: FilePatch[]): ChatMessage {
  const marks = new Map(notes);
  const parts = message.parts.map((part, index) =>
    marks.has(index) && (part.type === "file" || part.type === "tool-call")
      ? { ...part, leftOut: marks.get(index) }
      : part,
  );
  return notes.length ? { ...message, parts } : message;
}

/** A call that waits for approval, or whose approval the server has yet to act on, takes only a decision. */
function decided(call: ToolCall, { state, reason, approved }: ToolCallPatch): ToolCall | undefined {
  const { mayHaveRun, token: _, ...plain } = call;
  if (approved && state === "running") return { ...plain, state, token: call.token };
  if (approved) return { ...call, state: "cancelled", mayHaveRun: true };
  if (state === "denied" && call.state === "needs-approval") return { ...call, state, ...(reason && { reason }) };
  return state === "cancelled" ? { ...plain, state, ...(mayHaveRun && { mayHaveRun }) } : undefined;
}

/** A call that was left to the browser takes a result. Until one comes, a tool that has begun may have run. */
function answered(
  { mayHaveRun: _, error: __, ...call }: ToolCall,
  { state, result, error, mayHaveRun }: ToolCallPatch,
): ToolCall | undefined {
  if (state === "done") return { ...call, state, result };
  if (state === "error") return { ...call, state, error: error ?? "" };
  if (state === "running") return { ...call, state: "cancelled", mayHaveRun: true };
  return state === "cancelled" ? { ...call, state, ...(mayHaveRun && { mayHaveRun: true }) } : undefined;
}

function withCalls(stored: StoredMessage, notes: ToolCallPatch[]): StoredMessage {
  const calls = getToolCalls(stored.message.parts);
  const browserCalls = new Set(stored.browserCalls);
  const changed = new Map<Part, ToolCall>();
  for (const note of notes) {
    const call = calls[note.nth];
    if (call?.id !== note.id) continue;
    const awaitsDecision =
      call.state === "needs-approval" || (call.state === "running" && call.token) || awaitsResend(call);
    const awaitsResult = call.state === "ready" || (browserCalls.has(note.nth) && call.state === "cancelled");
    const next = awaitsDecision ? decided(call, note) : awaitsResult ? answered(call, note) : undefined;
    if (next) changed.set(call, next);
    if (next && awaitsResult) browserCalls.add(note.nth);
  }
  if (!changed.size) return stored;
  const parts = stored.message.parts.map((part) => changed.get(part) ?? part);
  return { ...stored, browserCalls: [...browserCalls], message: { ...stored.message, parts } };
}

/** The browser says how an answer stands only once it has gone on with its calls. */
function withOutcome(
  { error: _, ...message }: ChatMessage,
  { status, error, finishReason }: MessageEdit["message"],
): ChatMessage {
  if (status === "error" && error) return { ...message, status, error };
  if (status === "stopped") return { ...message, status };
  // Two devices have each settled some of the calls, and neither knows that it is time to go on.
  const isLeftHanging = status === "done" && finishReason !== MAX_STEPS && !waitsForUser(message.parts);
  if (!isLeftHanging) return { ...message, status: "done" };
  const parts = updateToolCalls(message.parts, (call) => call.state === "running" && getFailurePatch(call));
  return { ...message, parts, status: "error", error: errorToJSON(createTruncatedError()) };
}

/** Adds the browser's notes on a message. Of an answer that is being written, only the rating counts. */
export function withNotes(stored: StoredMessage, edit: MessageEdit): StoredMessage {
  const { parts, rating, status, finishReason, metadata } = edit.message;
  const noted = stored.writer
    ? stored
    : withCalls(stored, edit.calls ?? getToolCalls(parts ?? []).map(toToolCallPatch));
  let { message } = noted;
  if (noted !== stored && status) message = withOutcome(message, edit.message);
  if (finishReason === MAX_STEPS && message.finishReason === "tool_calls") message = { ...message, finishReason };
  if (!stored.writer) message = withoutFiles(message, edit.leftOut ?? getFilePatches({ parts: parts ?? [] }, message));
  if (metadata && (!parts || edit.rewrite)) message = { ...message, metadata };
  if (rating !== undefined && (rating ?? undefined) !== message.rating)
    message = { ...message, rating: rating ?? undefined };
  return message === stored.message ? stored : { ...noted, message };
}

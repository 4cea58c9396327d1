// Limits the message fields that a client may write. Usage, provider state and tool calls come only from the server.
import { getToolCalls } from "../../message/parts.ts";
import type { ChatMessage, Part, ToolCall } from "../../message/types.ts";
import { toCanonicalJSON } from "../../utils/hash.ts";
import { haveSameItems } from "../../utils/same-items.ts";

const CLIENT_PART_TYPES = new Set<Part["type"]>(["text", "reasoning", "file", "source", "data", "step"]);

/**
 * Returns what may be stored of a client's message. `stored` is the copy that it replaces, if any. The result is
 * `message` itself if all of it is permitted.
 */
export function sanitizeMessage(message: ChatMessage, stored?: ChatMessage): ChatMessage {
  const { id, metadata, finishReason, error, status } = message;
  const sanitized: ChatMessage = {
    id,
    role: stored?.role ?? message.role,
    parts: sanitizeParts(message.parts, stored?.parts ?? []),
    ...(metadata && { metadata }),
    ...(finishReason && { finishReason }),
    ...(error && { error }),
    ...(status && { status: status === "streaming" ? "stopped" : status }),
    ...(stored?.usage && { usage: stored.usage }),
  };
  const rating = "rating" in message ? message.rating : stored?.rating;
  if (rating) sanitized.rating = rating;
  return haveSameFields(message, sanitized) ? message : sanitized;
}

/** A tool call or a provider's state among the client's parts stands for the stored one, and is dropped without it. */
function sanitizeParts(parts: Part[], storedParts: Part[]): Part[] {
  const storedCalls = getToolCalls(storedParts);
  // An approval is valid only in the very place where it was asked for, so parts around one cannot be rearranged.
  if (storedCalls.some(({ token }) => token)) return storedParts;

  const states = new Set(storedParts.filter(({ type }) => type === "provider-state").map(toCanonicalJSON));
  const callsById = groupLatestFirst(storedCalls);
  const sanitized = parts.flatMap((part) => {
    if (part.type === "tool-call") return callsById.get(part.id)?.pop() ?? [];
    if (CLIENT_PART_TYPES.has(part.type)) return part;
    return states.delete(toCanonicalJSON(part)) ? part : [];
  });
  return haveSameItems(parts, sanitized) ? parts : sanitized;
}

/** Providers reuse call ids between steps, so an id can have several calls. */
function groupLatestFirst(calls: ToolCall[]): Map<string, ToolCall[]> {
  const groups = new Map<string, ToolCall[]>();
  for (const call of calls.toReversed()) {
    const group = groups.get(call.id);
    if (group) group.push(call);
    else groups.set(call.id, [call]);
  }
  return groups;
}

function haveSameFields(a: ChatMessage, b: ChatMessage): boolean {
  const names = Object.keys({ ...a, ...b }) as (keyof ChatMessage)[];
  return names.every((name) => a[name] === b[name]);
}

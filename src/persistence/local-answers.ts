// When a server writes an answer, the page shows the copy that it streamed until the stored one is final. That copy is a
// pending operation in the state `local`.
import type { Operation, WriteAnswer } from "../message/operations.ts";
import { getToolCalls } from "../message/parts.ts";
import type { SavedMessage } from "../message/saved.ts";
import type { ChatMessage, ToolCall } from "../message/types.ts";
import { createRandomId } from "../utils/random-id.ts";
import type { PersistenceController } from "./controller.ts";
import type { PendingOperation } from "./pending-operations.ts";

function getLocalAnswer({ state, operation }: PendingOperation): Operation<WriteAnswer> | undefined {
  return state === "local" && operation.type === "writeAnswer" ? operation : undefined;
}

export function findLocalAnswer({ pending }: PersistenceController, id: string): ChatMessage | undefined {
  return pending.all.map(getLocalAnswer).find((local) => local?.message.id === id)?.message;
}

export function removeLocalAnswer({ pending }: PersistenceController, id: string): void {
  pending.remove((entry) => getLocalAnswer(entry)?.message.id === id);
}

export function addLocalAnswer({ pending }: PersistenceController, { message, revision, run }: SavedMessage): void {
  pending.add({ type: "writeAnswer", opId: createRandomId(), message, revision, run }, "local");
}

/** Drops the copies that the stored chat has made needless. `after` is the time at which the pull began. */
export function dropSupersededAnswers(controller: PersistenceController, after: number): void {
  for (const entry of controller.pending.all) {
    const local = getLocalAnswer(entry)?.message;
    if (!local || entry.time > after || !isSuperseded(controller, local)) continue;
    removeLocalAnswer(controller, local.id);
    const stored = controller.confirmed.messages.get(local.id);
    const correction = stored && getCorrection(local, stored);
    if (correction) controller.add(correction);
  }
}

function isSuperseded({ pending, confirmed }: PersistenceController, local: ChatMessage): boolean {
  const isAwaited = pending.all.some(({ operation }) => "answerId" in operation && operation.answerId === local.id);
  if (isAwaited) return false;
  const stored = confirmed.messages.get(local.id)?.message;
  const lease = confirmed.leases.get(local.id);
  // The server may only be waiting for its database, with all that this page has seen.
  if (lease === "expired") return local.status === "error" || isContinuedElsewhere(local, stored);
  return stored?.status !== "streaming" || isContinuedElsewhere(local, stored);
}

function isContinuedElsewhere(local: ChatMessage, stored: ChatMessage | undefined): boolean {
  if (!stored || local.status !== "done") return false;
  if (stored.parts.length > local.parts.length) return true;
  const storedCalls = getToolCalls(stored.parts);
  return getToolCalls(local.parts).some((call, nth) => !hasResult(call) && hasResult(storedCalls[nth]));
}

function hasResult(call: ToolCall | undefined): boolean {
  return call?.state === "done" || call?.state === "denied";
}

/** Returns an operation that tells the server what only this page knows of an answer, if there is any such thing. */
function getCorrection(
  local: ChatMessage,
  { message: stored, parentId, revision }: SavedMessage,
): Operation | undefined {
  const { id, error } = local;
  const opId = createRandomId();
  // To the server, a lost connection looks like a stop. It was a failure, and should offer Retry as one.
  if (error && stored.status === "stopped") return { type: "abandonTurn", opId, answerId: id, error };
  // The answer was attached from a stream that the server did not record.
  if (stored.status === undefined && stored.parts.length === 0) {
    return { type: "setMessages", opId, put: [{ id, parentId, message: local, base: { revision } }], removed: [] };
  }
  return undefined;
}

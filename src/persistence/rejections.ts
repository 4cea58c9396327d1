// What becomes of operations that cannot be stored. A message that the user wrote is never dropped in silence: it stays
// in the queue with an error, from where they can take it back.
import type { Anchor, Operation } from "../message/operations.ts";
import { createError, errorToJSON, type AIStreamErrorJSON } from "../protocol/error.ts";
import { createRandomId } from "../utils/random-id.ts";
import type { PersistenceController } from "./controller.ts";
import { describeRejection, MAX_OPERATION_AGE_MS, type PageRejectionReason } from "./errors.ts";
import type { PendingOperation } from "./pending-operations.ts";

/** A message this recent was typed after the deletion that it runs into, as far as the user can tell. */
const JUST_SENT_MS = 10_000;

/** Settles an operation that was not applied. `cause` is the server's own error, if it gave one. */
export function rejectOperation(
  { pending, host, turns, strategy }: PersistenceController,
  entry: PendingOperation,
  reason: PageRejectionReason,
  cause?: AIStreamErrorJSON,
): void {
  const { operation } = entry;
  const error = cause ? createError(cause.code, cause.message, cause) : describeRejection(operation, reason);
  if (error && (operation.type === "send" || operation.type === "edit")) pending.reject(entry, errorToJSON(error));
  else pending.remove((other) => other === entry);
  if (error) host.onRejected(error);
  if (operation.type !== "startTurn") return;

  const { answerId } = operation;
  const isCopyOfAnswer = ({ operation: other, state }: PendingOperation) =>
    state !== "acknowledged" && other.type === "writeAnswer" && other.message.id === answerId;
  // With a storage, a turn from the outbox is another tab's. This tab may be the one that it lost the answer to.
  if (entry.isRestored && !strategy.isServer) {
    pending.remove((other) => other.isRestored === true && isCopyOfAnswer(other));
    return;
  }
  pending.remove(isCopyOfAnswer);
  turns.handleTurnRejected();
  host.cancelTurn(answerId, reason);
}

export function expireOldOperations(controller: PersistenceController): void {
  for (const entry of controller.pending.unsent) {
    if (Date.now() - entry.time > MAX_OPERATION_AGE_MS) rejectOperation(controller, entry, "expired");
  }
}

/**
 * Rejects what was done before the server had said who is signed in, now that it has named someone other than the
 * browser's last user. Either of the two may have done it.
 */
export function rejectOperationsOfUnknownOwner(controller: PersistenceController): void {
  for (const entry of controller.pending.unsent) {
    entry.hasUnknownOwner = true;
    rejectOperation(controller, entry, "other user");
  }
}

/**
 * Settles the pending operations of a chat that has been deleted. Those up to `deletionTime` were made before the user
 * deleted it, and go with it. A message that has just been sent starts an empty chat. An older one is rejected, since it
 * must not bring a deleted chat back. `refusedOpIds` are the operations that a server has just refused for that reason.
 */
export function rebaseAfterDeletion(
  controller: PersistenceController,
  deletionTime: number | undefined,
  refusedOpIds: ReadonlySet<string>,
): void {
  const { pending, strategy } = controller;
  pending.remove(({ time }) => deletionTime !== undefined && time <= deletionTime);
  const keptIds = new Set<string>();
  const reanchor = (anchor: Anchor) => anchor?.filter((id) => keptIds.has(id));

  function rebase({ operation, isRestored, time }: PendingOperation): Operation | undefined {
    if (operation.type === "send") {
      if (isRestored || Date.now() - time > JUST_SENT_MS) return undefined;
      keptIds.add(operation.message.id);
      // Unless it was refused, it may have been in the deleted chat, and the server knows that by its id.
      const opId = refusedOpIds.has(operation.opId) ? createRandomId() : operation.opId;
      return { ...operation, opId, generation: undefined, after: reanchor(operation.after) };
    }
    // A server has refused the turn, which the queue then starts again. With a storage, the model is already answering.
    if (strategy.isServer) return undefined;
    if (operation.type === "writeAnswer") return keptIds.has(operation.message.id) ? operation : undefined;
    if (operation.type !== "startTurn") return undefined;
    const { placement, answerId } = operation;
    if (!placement?.dequeue || placement.parentId === null || !keptIds.has(placement.parentId)) return undefined;
    keptIds.add(answerId);
    return { ...operation, placement: { ...placement, dequeue: { after: reanchor(placement.dequeue.after) } } };
  }

  pending.remove(({ state }) => state === "acknowledged" || state === "local");
  for (const entry of pending.unsent) {
    const operation = rebase(entry);
    if (operation) pending.replace(entry, operation);
    else rejectOperation(controller, entry, "deleted");
  }
}

// Every message that the user sends is queued first. This file decides which one is sent next, and when.
import { updateToolCalls, denyOpenCalls, isOpenCall, getToolCalls, waitsForUser } from "../message/parts.ts";
import { stopIfStreaming, type MessageTree } from "../message/tree.ts";
import type { Part } from "../message/types.ts";
import { updateMessage } from "./tree-nodes.ts";

/** Whether the queue may send its next message while no answer is running. */
export type QueueState =
  /** Nothing is sent. A queue that is loaded from storage stays paused until the user acts. */
  | { type: "paused" }
  /** The user has just sent a message, which is sent even if a tool call is waiting for them. */
  | { type: "user sent" }
  /** An answer has ended. The next message follows that answer, even if another branch is visible. */
  | { type: "answer ended"; answerId: string };

export const PAUSED: QueueState = { type: "paused" };
export const USER_SENT: QueueState = { type: "user sent" };

/** A queued message, with the ids that were reserved for its answer. */
export type QueueEntry = { messageId: string; answerId: string; streamId: string | undefined };

/** Returns the queued message to send now, if any. `loadingFiles` has the ids of those whose files are being read. */
export function findNextInQueue(
  tree: MessageTree,
  queue: QueueState,
  loadingFiles: ReadonlySet<string>,
): QueueEntry | undefined {
  if (queue.type === "paused") return undefined;
  if (queue.type === "answer ended") {
    const previous = tree.nodes.get(queue.answerId);
    if (previous && waitsForUser(stopIfStreaming(previous.message).parts)) return undefined;
  }
  for (const messageId of tree.layout().queue) {
    // Later messages wait for this one's files, which keeps the order.
    if (loadingFiles.has(messageId)) return undefined;
    const node = tree.nodes.get(messageId);
    // A queued message with a status has failed or was stopped, and is skipped.
    if (node?.queued && !node.message.status) {
      return { messageId, answerId: node.queued.answerId, streamId: node.queued.streamId };
    }
  }
  return undefined;
}

/**
 * Moves a message from the queue to the end of the visible branch, and calls `startAnswer`. Tool calls that were still
 * open in the message before it are denied or cancelled.
 */
export function dequeue(tree: MessageTree, messageId: string, startAnswer: () => void): void {
  const parentId = tree.leafId();
  updatePendingCalls(tree, parentId, denyOpenCalls);
  tree.update(messageId, { parentId, queued: undefined });
  startAnswer();
  // The request has its own copy of the denials with their approval tokens, which must be sent only once.
  updatePendingCalls(tree, parentId, removeApprovalTokens);
}

/** Applies `update` to a message that has stopped streaming and still has open tool calls or approval tokens. */
function updatePendingCalls(tree: MessageTree, id: string | null, update: (parts: Part[]) => Part[]): void {
  const message = id === null ? undefined : tree.nodes.get(id)?.message;
  if (!message || message.status === "streaming") return;
  const hasPendingCalls = getToolCalls(message.parts).some((call) => isOpenCall(call) || call.token);
  if (hasPendingCalls) updateMessage(tree, message.id, { parts: update(message.parts) });
}

function removeApprovalTokens(parts: Part[]): Part[] {
  return updateToolCalls(parts, (call) => (call.token ? { token: undefined } : false));
}

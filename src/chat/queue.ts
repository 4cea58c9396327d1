// Every message that the user sends is queued first. This file decides which one is sent next, and when. A queued
// message belongs to the branch that the user was viewing, and goes to the end of that branch.
import { waitsForUser } from "../message/parts.ts";
import type { SavedMessage } from "../message/saved.ts";
import type { MessageTree } from "../message/tree.ts";
import { findNode } from "./tree-nodes.ts";

export type QueueState =
  /** A message is sent as soon as its branch is ready for it. */
  | { type: "open" }
  /** The user has just sent a message, so its branch continues even if a call waits for them or answers keep failing. */
  | { type: "user sent"; messageId: string }
  /** Nothing is sent until the user acts, because the chat has been closed or the page is being left. */
  | { type: "held" };

export const OPEN: QueueState = { type: "open" };
export const HELD: QueueState = { type: "held" };

/** A queued message that is due, and the message that it will follow. */
export type DueMessage = { messageId: string; queued: NonNullable<SavedMessage["queued"]>; previousId: string | null };

export type QueueContext = {
  state: QueueState;
  /** The ids of the messages whose files are being read. */
  loadingFiles: ReadonlySet<string>;
  /** Whether an answer is known to be running elsewhere. */
  isAnswerBusy: (id: string) => boolean;
};

/** Returns the queued message to send now, or "waiting" if one only waits for an answer that runs elsewhere. */
export function findDueMessage(tree: MessageTree, context: QueueContext): DueMessage | "waiting" | undefined {
  const { state, loadingFiles, isAnswerBusy } = context;
  if (state.type === "held") return undefined;
  const sent = state.type === "user sent" ? tree.nodes.get(state.messageId) : undefined;
  const forcedBranchEnd = sent && tree.findBranchEnd(sent.queued ? sent.parentId : sent.message.id);
  let isWaiting = false;

  for (const messageId of tree.layout().queue) {
    // Later messages wait for this one's files, which keeps the order.
    if (loadingFiles.has(messageId)) break;
    const node = tree.nodes.get(messageId);
    // A queued message with a status has failed or was stopped, and is skipped.
    if (!node?.queued || node.message.status) continue;
    const previousId = tree.findBranchEnd(node.parentId);
    if (previousId !== null && isAnswerBusy(previousId)) isWaiting = true;
    else if (previousId === forcedBranchEnd || isReady(tree, previousId))
      return { messageId, queued: node.queued, previousId };
  }
  return isWaiting ? "waiting" : undefined;
}

/** Whether the queue may continue a branch by itself. */
function isReady(tree: MessageTree, branchEndId: string | null): boolean {
  const last = findNode(tree, branchEndId);
  if (!last) return true;
  // Another tab may still be writing it.
  if (last.message.status === "streaming" || waitsForUser(last.message.parts)) return false;
  const question = findNode(tree, last.parentId);
  const answerBefore = question && findNode(tree, question.parentId);
  // One failure may be chance. After two in a row, the next message would most likely fail too.
  return last.message.status !== "error" || answerBefore?.message.status !== "error";
}

/** Returns the queued messages that wait on the visible branch. */
export function getVisibleQueueIds(tree: MessageTree): string[] {
  const leafId = tree.leafId();
  return tree.layout().queue.filter((id) => tree.findBranchEnd(tree.getParentId(id)) === leafId);
}

import { updateToolCalls, denyOpenCalls, isOpenCall, getToolCalls, waitsForUser } from "../message/parts.ts";
import type { SavedMessage } from "../message/saved.ts";
import { stopIfStreaming, type MessageTree } from "../message/tree.ts";
import type { Part } from "../message/types.ts";

/** What the queue may do when the chat is free. One that comes back from storage is held until the user acts. */
export type Queue =
  | { state: "held" }
  /** The user has just sent a message, which goes past any call that waits. */
  | { state: "pushed" }
  /** An answer has ended. The next message follows it, whichever branch is showing by now. */
  | { state: "released"; answerId: string };

export const HELD: Queue = { state: "held" };

/**
 * The message to send now, if any. One whose files are `reading` keeps the others behind it. One that has a status was
 * refused or given up, and is passed over.
 */
export function nextInQueue(tree: MessageTree, queue: Queue, reading: ReadonlySet<string>): SavedMessage | undefined {
  const id = tree.layout().queue.find((one) => reading.has(one) || !tree.nodes.get(one)!.message.status);
  if (!id || reading.has(id) || queue.state === "held") return undefined;
  const answer = queue.state === "released" && tree.nodes.get(queue.answerId)?.message;
  return answer && waitsForUser(stopIfStreaming(answer).parts) ? undefined : tree.nodes.get(id);
}

function changeLeaf(tree: MessageTree, id: string | null, change: (parts: Part[]) => Part[]) {
  const message = tree.nodes.get(id!)?.message;
  const isPending = message && getToolCalls(message.parts).some((call) => isOpenCall(call) || call.token);
  if (isPending && message.status !== "streaming")
    tree.update(message.id, { message: { ...message, parts: change(message.parts) } });
}

/** Moves a message from the queue to the end of the chat, denies what was pending there, and calls `answer`. */
export function dequeue(tree: MessageTree, { message }: SavedMessage, answer: () => void): void {
  const parentId = tree.leafId();
  changeLeaf(tree, parentId, denyOpenCalls);
  tree.update(message.id, { parentId, queued: undefined });
  answer();
  // The denials are on their way, and their tokens with them.
  changeLeaf(tree, parentId, (parts) => updateToolCalls(parts, ({ token }) => !!token && { token: undefined }));
}

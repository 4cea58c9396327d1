import type { MessageTree } from "./tree.ts";
import type { ChatMessage } from "./types.ts";

/**
 * Implements `setMessages`: makes `messages` the visible path of the tree. Other versions of the listed messages, and
 * the messages below those, are kept. So are queued messages, and the tree's copy of the running answer (`runningId`).
 */
export function replacePath(tree: MessageTree, messages: ChatMessage[], runningId?: string): void {
  const listed = new Map(messages.map((message) => [message.id, message]));
  const parentIds = getNewParentIds(tree, listed);
  for (const [id, { queued }] of tree.nodes) {
    if (!parentIds.has(id) && !queued) tree.remove(id);
  }
  for (const [id, parentId] of parentIds) {
    const node = tree.nodes.get(id);
    const message = listed.get(id);
    if (message && !node) {
      // The time is 0 because initial messages are added while React renders, when the clock must not be read.
      tree.update(id, { message: withoutBranch(message), parentId, createdAt: 0 });
    } else if (message && shouldOverwrite(tree, message, runningId)) {
      tree.update(id, { message: withoutBranch(message), parentId, queued: undefined });
    } else if (node?.parentId !== parentId) {
      tree.update(id, { parentId, queued: undefined });
    }
  }
  tree.show(messages.at(-1)?.id ?? null);
}

/** Returns the new parent of each message that stays: the listed ones, their other versions, and what follows those. */
function getNewParentIds(tree: MessageTree, listed: Map<string, ChatMessage>): Map<string, string | null> {
  const { children, path } = tree.layout();
  // The list alone decides where these go, or that they are removed.
  const decidedByList = new Set([...path, ...listed.keys()]);
  const parentIds = new Map<string, string | null>();

  function keepHidden(ids: string[], parentId: string | null): void {
    for (const id of ids) {
      if (!decidedByList.has(id)) parentIds.set(id, parentId);
    }
  }

  let previousId: string | null = null;
  for (const id of listed.keys()) {
    if (tree.nodes.has(id)) keepHidden(tree.versionsOf(id), previousId);
    parentIds.set(id, previousId);
    previousId = id;
  }
  // A Map's iterator also visits entries added during the loop, so this reaches every descendant.
  for (const id of parentIds.keys()) {
    if (!listed.has(id)) keepHidden(children.get(id) ?? [], id);
  }
  return parentIds;
}

/** Whether the caller's copy of a message should replace the one in the tree. */
function shouldOverwrite(tree: MessageTree, message: ChatMessage, runningId: string | undefined): boolean {
  // A copy taken while an answer was streaming is older than the tree's.
  if (message.id === runningId || message.status === "streaming") return false;
  return !tree.isShownAs(message);
}

/** The tree computes `branch` for display, so it must not be stored. */
function withoutBranch(message: ChatMessage): ChatMessage {
  const { branch, ...rest } = message;
  return branch ? rest : message;
}

import type { BaseVersion, MessagePut, SetMessages } from "./operations.ts";
import type { SavedMessage } from "./saved.ts";
import type { MessageTree } from "./tree.ts";
import type { ChatMessage } from "./types.ts";

type ReplaceOptions = {
  /** The running answer, whose copy in the tree is kept. */
  runningId?: string | undefined;
  /** Whether the tree has the page's own copy of an answer, whose stored revision is unknown. */
  isLocalCopy?: (id: string) => boolean;
};

/**
 * Returns the operation that makes `messages` the visible path of the tree, as `setMessages` does. Other versions of the
 * listed messages, and the messages below those, are kept. So are queued messages.
 */
export function describeReplacement(
  tree: MessageTree,
  messages: ChatMessage[],
  { runningId, isLocalCopy }: ReplaceOptions = {},
): SetMessages {
  const listed = new Map(messages.map((message) => [message.id, message]));
  const parentIds = getNewParentIds(tree, listed);

  function getBase({ message, revision }: SavedMessage): BaseVersion {
    const isRevisionUnknown = message.id === runningId || isLocalCopy?.(message.id);
    return isRevisionUnknown ? { partCount: message.parts.length } : { revision };
  }

  const removedNodes = [...tree.nodes.values()].filter(({ message, queued }) => !parentIds.has(message.id) && !queued);
  const put: MessagePut[] = [];
  for (const [id, parentId] of parentIds) {
    const node = tree.nodes.get(id);
    const message = listed.get(id);
    if (message && !node) {
      put.push({ id, parentId, message: withoutBranch(message) });
    } else if (node && message && shouldOverwrite(tree, message, runningId)) {
      put.push({ id, parentId, message: withoutBranch(message), base: getBase(node) });
    } else if (node?.parentId !== parentId || node.queued) {
      put.push({ id, parentId });
    }
  }
  const removed = removedNodes.map((node) => ({ id: node.message.id, base: getBase(node) }));
  return { type: "setMessages", put, removed, leafId: messages.at(-1)?.id ?? null };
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
    if (tree.nodes.has(id)) keepHidden(tree.getVersionIds(id), previousId);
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

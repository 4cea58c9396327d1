// Reads a page's message tree, and lets operations change it.
import type { ChatState } from "../message/chat-state.ts";
import type { SavedMessage } from "../message/saved.ts";
import type { MessageTree } from "../message/tree.ts";

/** An anchor names this many messages, in case the last few have been removed elsewhere. */
const ANCHOR_LENGTH = 4;

/** Returns a node that the caller knows to exist. Throws if it does not. */
export function getNode(tree: MessageTree, id: string): SavedMessage {
  const node = tree.nodes.get(id);
  if (!node) throw new Error(`The message "${id}" is not in this chat.`);
  return node;
}

export function findNode(tree: MessageTree, id: string | null): SavedMessage | undefined {
  return id === null ? undefined : tree.nodes.get(id);
}

/** Returns the last node of the visible branch, unless the chat is empty. */
export function findLeaf(tree: MessageTree): SavedMessage | undefined {
  return findNode(tree, tree.leafId());
}

/** Returns the ids of a message and its nearest ancestors, newest first. */
export function getAnchor(tree: MessageTree, leafId: string | null): string[] {
  const anchor: string[] = [];
  for (let id = leafId; id !== null && anchor.length < ANCHOR_LENGTH; id = tree.getParentId(id)) anchor.push(id);
  return anchor;
}

export function toChatState(tree: MessageTree): ChatState {
  return {
    get leafId() {
      return tree.leafId();
    },
    set leafId(id) {
      tree.show(id);
    },
    get: (id) => tree.nodes.get(id),
    put: (node) => tree.put(node),
    remove: (id) => tree.remove(id),
    findChildren: (parentIds) =>
      [...tree.nodes.values()].filter(({ parentId }) => parentId !== null && parentIds.has(parentId)),
  };
}

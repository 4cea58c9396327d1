// Shorthands for reading and updating single nodes of a message tree.
import type { SavedMessage } from "../message/saved.ts";
import type { MessageTree } from "../message/tree.ts";
import type { ChatMessage } from "../message/types.ts";

/** Returns a node that the caller knows to exist. Throws if it does not. */
export function getNode(tree: MessageTree, id: string): SavedMessage {
  const node = tree.nodes.get(id);
  if (!node) throw new Error(`The message "${id}" is not in this chat.`);
  return node;
}

/** Returns the last node of the visible branch, unless the chat is empty. */
export function findLeaf(tree: MessageTree): SavedMessage | undefined {
  const id = tree.leafId();
  return id === null ? undefined : tree.nodes.get(id);
}

/** Merges `changes` into an existing message, as a new revision of its node. */
export function updateMessage(tree: MessageTree, id: string, changes: Partial<ChatMessage>): void {
  tree.update(id, { message: { ...getNode(tree, id).message, ...changes } });
}

/** Adds an empty assistant message under `parentId`, unless the tree already has a message with this id. */
export function ensureAnswerNode(tree: MessageTree, id: string, parentId: string | null): void {
  if (!tree.nodes.has(id)) tree.update(id, { message: { id, role: "assistant", parts: [] }, parentId });
}

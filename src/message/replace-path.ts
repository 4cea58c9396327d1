import type { MessageTree } from "./tree.ts";
import type { ChatMessage } from "./types.ts";

/** The parent of each message that stays: the listed ones in a row, their other versions, and what follows those. */
function newParents(tree: MessageTree, listed: Map<string, ChatMessage>): Map<string, string | null> {
  const { children, path } = tree.layout();
  const placed = new Set([...path, ...listed.keys()]);
  const parents = new Map<string, string | null>();
  const keep = (id: string, parentId: string | null) => placed.has(id) || parents.set(id, parentId);
  let last: string | null = null;
  for (const id of listed.keys()) {
    if (tree.nodes.has(id)) for (const version of tree.versionsOf(id)) keep(version, last);
    parents.set(id, last);
    last = id;
  }
  // The loop also visits what it adds.
  for (const [id] of parents) if (!listed.has(id)) for (const child of children.get(id) ?? []) keep(child, id);
  return parents;
}

/** Makes `messages` the path that is showing. The queue stays, and so does the tree's copy of the running answer. */
export function replacePath(tree: MessageTree, messages: ChatMessage[], runningId?: string): void {
  const listed = new Map(messages.map((message) => [message.id, message]));
  const parents = newParents(tree, listed);
  for (const [id, { queued }] of tree.nodes) if (!parents.has(id) && !queued) tree.remove(id);
  for (const [id, parentId] of parents) {
    const old = tree.nodes.get(id);
    const given = listed.get(id);
    // A copy from the middle of an answer is older than what the tree has.
    if (old && (!given || id === runningId || given.status === "streaming" || tree.isShownAs(given))) {
      if (old.parentId !== parentId) tree.update(id, { parentId, queued: undefined });
      continue;
    }
    const { branch, ...plain } = given!;
    // No time, since initial messages are put while rendering, which may not read the clock.
    tree.update(id, { message: branch ? plain : given, parentId, ...(old ? { queued: undefined } : { createdAt: 0 }) });
  }
  tree.show(messages.at(-1)?.id ?? null);
}

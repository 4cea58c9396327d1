import type { SavedChat, SavedMessage } from "../message/saved.ts";
import type { MessageTree } from "../message/tree.ts";
import type { SavedChatHost } from "./saver-types.ts";
import { looseJSON } from "./storable.ts";

/** Whether this is a copy of a message that has gone since, and not a new message under its id. */
export function isRemoved(tree: MessageTree, { message: { id }, createdAt, revision }: SavedMessage): boolean {
  const removed = !tree.nodes.has(id) && tree.removed.get(id);
  // Initial messages have no time, and only their revision tells.
  return !!removed && removed.createdAt === createdAt && (createdAt > 0 || removed.revision >= revision);
}

/** Whether a reported copy could change anything. Most reports are of a chat's own saves. */
export function isNews({ tree, turn }: SavedChatHost, copy: SavedMessage): boolean {
  const own = tree.nodes.get(copy.message.id);
  if (!own) return !isRemoved(tree, copy);
  if (copy.message.id === turn()?.id)
    return copy.message.status !== "streaming" || copy.run?.streamId !== own.run?.streamId;
  return copy.revision > own.revision || (copy.revision === own.revision && differs(own, copy));
}

/** Takes what storage holds or reports into a chat. A report can be late, and can be of this chat's own save. */
export function mergeMessage({ tree, turn }: SavedChatHost, copy: SavedMessage): void {
  const { id } = copy.message;
  if (id === turn()?.id) turn()!.hear(copy);
  // Hearing of a stop ends the turn.
  if (id === turn()?.id) return;
  const own = tree.nodes.get(id);
  if (isRemoved(tree, copy)) return;

  const isTie = own?.revision === copy.revision && differs(own, copy);
  // Two tabs changed it at once. Both pick the same winner, whose next revision then reaches the other.
  if (isTie && rank(own) > rank(copy)) tree.update(id, {});
  else if (isTie || !own || copy.revision > own.revision) {
    tree.adopt(id, copy);
    tree.edited.delete(id);
  }
}

/** What matters of a copy, in an order that no database changes. An answer that has ended ranks higher. */
function rank({ message, parentId }: SavedMessage): string {
  const { status, parts } = message;
  const contents = parts.map((part) =>
    part.type === "tool-call" ? [part.state, part.id] : "text" in part && part.text,
  );
  return looseJSON([Number(status !== "streaming"), status, parentId, contents]);
}

const differs = (a: SavedMessage, b: SavedMessage) => rank(a) !== rank(b);

/** Takes in a chat's first load. What was sent while storage could not be read goes after the stored history. */
export function mergeFirstLoad(host: SavedChatHost, chat: SavedChat): void {
  const { tree, unsavedInitial } = host;
  const stored = new Map(chat.messages.map((copy) => [copy.message.id, copy]));
  const ownLeaf = tree.leafId();
  const sentMeanwhile = [...tree.nodes].filter(
    ([id, { parentId, queued }]) =>
      !queued && !stored.has(id) && !unsavedInitial.has(id) && (!parentId || unsavedInitial.has(parentId)),
  );
  for (const id of unsavedInitial) tree.adopt(id);
  unsavedInitial.clear();
  for (const [id, copy] of stored) {
    // A message that is sent with a fixed id may be there already.
    if (id === host.turn()?.id) continue;
    tree.adopt(id, copy);
    tree.edited.delete(id);
  }
  for (const [id] of sentMeanwhile) tree.update(id, { parentId: chat.leafId });
  tree.show(sentMeanwhile.length ? ownLeaf : chat.leafId);
}

/** Takes messages out that were removed elsewhere. */
export function mergeRemovals({ tree, turn }: SavedChatHost, ids: Iterable<string>): void {
  for (const id of ids) {
    if (id === turn()?.id) turn()!.stop();
    tree.adopt(id);
    tree.edited.delete(id);
  }
}

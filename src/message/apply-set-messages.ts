// The effect of the `setMessages` operation, which can add, replace, move and remove any messages of a chat.
import { updateNode, type ChatNode, type ChatState } from "./chat-state.ts";
import type { BaseVersion, MessagePut, RejectionReason, SetMessages } from "./operations.ts";

/** Makes all of the changes, or none and returns the reason. No message is ever left without its parent. */
export function applySetMessages(state: ChatState, operation: SetMessages): RejectionReason | undefined {
  const removedIds = new Set(operation.removed.map(({ id }) => id));
  // A new message whose id is taken was added by another tab, as happens with a greeting that has a fixed id.
  const puts = operation.put.filter(({ id, message, base }) => base || !message || !state.get(id));
  const newParentIds = new Map(puts.map(({ id, parentId }) => [id, parentId]));
  if (hasConflict(state, puts, operation.removed)) return "changed";
  if (!keepsTreeIntact(state, newParentIds, removedIds)) return "changed";

  for (const put of puts) applyPut(state, put);
  removeMessages(state, removedIds);
  const { leafId } = operation;
  if (leafId === null || (leafId !== undefined && state.get(leafId))) state.leafId = leafId;
  return undefined;
}

function hasConflict(state: ChatState, puts: MessagePut[], removed: SetMessages["removed"]): boolean {
  for (const { id, message, base } of puts) {
    const node = state.get(id);
    const isNew = message && !base;
    if (!node && !isNew) return true;
    if (node && base && isNewer(node, base)) return true;
  }
  return removed.some(({ id, base }) => {
    const node = state.get(id);
    // An answer that the page streamed may have grown a little on the server. That need not prevent its removal.
    return node !== undefined && "revision" in base && isNewer(node, base);
  });
}

function isNewer(node: ChatNode, base: BaseVersion): boolean {
  return "revision" in base ? node.revision > base.revision : node.message.parts.length > base.partCount;
}

/** Whether every sent message would still have a parent, and none would be its own ancestor. */
export function keepsTreeIntact(
  state: ChatState,
  newParentIds: ReadonlyMap<string, string | null>,
  removedIds: ReadonlySet<string>,
): boolean {
  const children = removedIds.size > 0 ? state.findChildren(removedIds) : [];
  for (const { message, queued } of children) {
    if (!queued && !removedIds.has(message.id) && !newParentIds.has(message.id)) return false;
  }

  for (const parentId of newParentIds.values()) {
    if (parentId === null) continue;
    const parent = state.get(parentId);
    const isAvailable = newParentIds.has(parentId) || (parent !== undefined && !parent.queued);
    if (!isAvailable || removedIds.has(parentId)) return false;
  }

  // Each message is visited once, because a walk ends at a message that an earlier walk has passed.
  const checked = new Set<string>();
  for (const startId of newParentIds.keys()) {
    const path = new Set<string>();
    let id: string | null | undefined = startId;
    while (typeof id === "string" && !checked.has(id)) {
      if (path.has(id)) return false;
      path.add(id);
      id = newParentIds.has(id) ? newParentIds.get(id) : state.get(id)?.parentId;
    }
    for (const visitedId of path) checked.add(visitedId);
  }
  return true;
}

function applyPut(state: ChatState, { id, parentId, message }: MessagePut): void {
  const node = state.get(id);
  if (node && message) {
    // `browserCalls` holds indexes of calls, which the new parts may have moved.
    updateNode(state, node, { message, parentId, queued: undefined, browserCalls: undefined });
  } else if (node) {
    updateNode(state, node, { parentId, queued: undefined });
  } else if (message) {
    // The time is 0 because initial messages are added while React renders, when the clock must not be read.
    state.put({ message, parentId, createdAt: 0, revision: 1 });
  }
}

/** Removes messages. Queued messages and the chat's leaf that pointed to one move up to the nearest that remains. */
export function removeMessages(state: ChatState, ids: ReadonlySet<string>): void {
  if (ids.size === 0) return;
  const survivors = new Map<string, string | null>();

  function findSurvivor(startId: string | null): string | null {
    const path = new Set<string>();
    let id = startId;
    while (id !== null && ids.has(id) && !survivors.has(id) && !path.has(id)) {
      path.add(id);
      id = state.get(id)?.parentId ?? null;
    }
    const survivor = id !== null && ids.has(id) ? (survivors.get(id) ?? null) : id;
    for (const visitedId of path) survivors.set(visitedId, survivor);
    return survivor;
  }

  for (const child of state.findChildren(ids)) {
    if (!ids.has(child.message.id)) updateNode(state, child, { parentId: findSurvivor(child.parentId) });
  }
  const leafId = findSurvivor(state.leafId);
  for (const id of ids) state.remove(id);
  if (leafId !== state.leafId) state.leafId = leafId;
}

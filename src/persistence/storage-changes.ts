// Builds and compares the `ChatChange`s that a `ChatStorage` saves.
import type { ChatOverlay } from "../message/chat-state.ts";
import { FORMAT_VERSION, getDefaultTitle, type SavedChat, type SavedMessage } from "../message/saved.ts";
import { stringifyLoosely } from "./storable.ts";
import type { ChatChange } from "./types.ts";

export function createChange(id: string, overlay: ChatOverlay): ChatChange {
  const changes = [...overlay.changes];
  return {
    version: FORMAT_VERSION,
    id,
    title: getDefaultTitle(findFirstQuestion(overlay)?.message),
    updatedAt: Date.now(),
    leafId: overlay.leafId,
    messages: changes.flatMap(([, node]) => (node ? toSavedMessage(node) : [])),
    removed: changes.flatMap(([messageId, node]) => (node ? [] : messageId)),
  };
}

/** Leaves out the fields that are unset, and those that only a server uses. */
function toSavedMessage({ message, parentId, createdAt, revision, run, queued, turnId }: SavedMessage): SavedMessage {
  return {
    message,
    parentId,
    createdAt,
    revision,
    ...(run && { run }),
    ...(queued && { queued }),
    ...(turnId && { turnId }),
  };
}

/** Returns the first user message of the visible branch, or else the first that is queued. */
function findFirstQuestion(overlay: ChatOverlay): SavedMessage | undefined {
  let question: SavedMessage | undefined;
  // A corrupt record could have a cycle.
  const visited = new Set<SavedMessage>();
  let node = overlay.leafId === null ? undefined : overlay.get(overlay.leafId);
  while (node && !visited.has(node)) {
    visited.add(node);
    if (node.message.role === "user") question = node;
    node = node.parentId === null ? undefined : overlay.get(node.parentId);
  }
  return question ?? overlay.getAll().find(({ queued }) => queued);
}

/** Whether two copies of a message are the same, judged without comparing their content. */
export function isSameCopy(a: SavedMessage | undefined, b: SavedMessage): boolean {
  if (a?.revision !== b.revision || a.createdAt !== b.createdAt || a.parentId !== b.parentId) return false;
  const { status, rating, parts } = a.message;
  return status === b.message.status && rating === b.message.rating && parts.length === b.message.parts.length;
}

/** Whether a stored chat has a change, or later ones. */
export function isStored(change: ChatChange, stored: SavedChat): boolean {
  if (change.messages.length === 0 && change.removed.length === 0) return change.leafId === stored.leafId;
  const copies = new Map(stored.messages.map((saved) => [saved.message.id, saved]));
  const isPresent = (saved: SavedMessage) => {
    const copy = copies.get(saved.message.id);
    // Another tab that started the same answer has saved it with its own `turnId`.
    const isOtherTurn = saved.turnId !== undefined && copy?.turnId !== undefined && saved.turnId !== copy.turnId;
    return copy !== undefined && !isOtherTurn && (copy.revision > saved.revision || isSameCopy(copy, saved));
  };
  return change.messages.every(isPresent) && change.removed.every((id) => !copies.has(id));
}

/**
 * Leaves the largest message out of a change. If it has never been stored, its children are saved under its parent for
 * now, so that the stored chat stays one tree. `heldBack` has the messages that must be saved again.
 */
export function withoutLargestMessage(
  change: ChatChange,
  known: ReadonlyMap<string, SavedMessage>,
  alreadyHeldBack: ReadonlyMap<string, SavedMessage>,
): { change: ChatChange; heldBack: SavedMessage[] } | undefined {
  const sizes = new Map(change.messages.map((saved) => [saved, stringifyLoosely(saved.message).length]));
  const [largest, ...others] = change.messages.toSorted((a, b) => (sizes.get(b) ?? 0) - (sizes.get(a) ?? 0));
  if (!largest || others.length === 0) return undefined;

  const { id } = largest.message;
  const rest = change.messages.filter((saved) => saved !== largest);
  const isStoredBefore = known.has(id) && !known.get(id)?.queued && !alreadyHeldBack.has(id);
  if (isStoredBefore) return { change: { ...change, messages: rest }, heldBack: [largest] };
  const messages = rest.map((saved) => (saved.parentId === id ? { ...saved, parentId: largest.parentId } : saved));
  const leafId = change.leafId === id ? largest.parentId : change.leafId;
  return {
    change: { ...change, messages, leafId },
    heldBack: [largest, ...rest.filter(({ parentId }) => parentId === id)],
  };
}

// Applies the edits that a 0.2.0 page sends, and that `serverStorage().save` takes. An edit gives the new state of some
// messages, and not what the user meant, so a change that would leave a message without its parent is skipped. The page
// is then told that it is behind, and refetches the chat.
import { closeOpenCalls, denyPendingCalls, withRating } from "../../message/apply-operation.ts";
import { keepsTreeIntact, removeMessages } from "../../message/apply-set-messages.ts";
import { getFilePatches, toToolCallPatch } from "../../message/edits.ts";
import type { ChatEdit, MessageEdit, TurnRequest } from "../../message/edits.ts";
import { getToolCalls } from "../../message/parts.ts";
import { applyOutcome, leaveOutFiles, patchToolCalls } from "../../message/tool-call-updates.ts";
import type { ChatMessage } from "../../message/types.ts";
import { MAX_STEPS } from "../../protocol/events.ts";
import { ALL_MESSAGES } from "./chat-reader.ts";
import { sanitizeMessage } from "./client-permissions.ts";
import { findServerLease, isExpired } from "./leases.ts";
import type { ServerNode } from "./records.ts";
import type { ChatTransaction, TransactionQuery } from "./transaction.ts";

const DAY_MS = 86_400_000;

/** Returns the stored messages that an edit needs. */
export function getEditQuery({ messages, leafId, ancestors = [] }: ChatEdit): TransactionQuery {
  const parentIds = messages.flatMap(({ parentId }) => parentId ?? []);
  return {
    headerIds: [...parentIds, ...ancestors, ...(leafId ? [leafId] : [])],
    contentIds: messages.map(({ message }) => message.id),
  };
}

/** Whether the chat that an edit was made in has been deleted since. */
export function isOfDeletedChat(chat: ChatTransaction, { life, messages }: ChatEdit): boolean {
  if (life) return life !== chat.cursor?.generation;
  const ids = new Set(messages.map(({ message }) => message.id));
  return !chat.cursor && messages.some(({ parentId }) => parentId && !ids.has(parentId));
}

/** Returns the page's time for a message, which orders its versions. It may not be far in the future. */
export function getCreatedAt(chat: ChatTransaction, { createdAt }: Pick<TurnRequest, "createdAt">): number {
  const isValid = typeof createdAt === "number" && Number.isFinite(createdAt);
  return isValid ? Math.min(createdAt, chat.now + DAY_MS) : chat.now;
}

/** Makes the changes that a client may make. Returns whether the chat is now as the page expects. */
export async function applyEdit(chat: ChatTransaction, edit: ChatEdit): Promise<boolean> {
  const movesMessages = edit.messages.some(({ message, parentId }) => {
    const stored = chat.get(message.id);
    return stored && !stored.queued && parentId !== undefined && parentId !== stored.parentId;
  });
  if (movesMessages || edit.removed.length > 0) await chat.loadHeaders(ALL_MESSAGES);

  const placed = placeEdits(chat, edit);
  const newParentIds = new Map(
    placed.flatMap(({ message, parentId, queued }) =>
      parentId === undefined || queued ? [] : [[message.id, parentId]],
    ),
  );
  let removedIds = new Set(edit.removed);
  let isAsExpected = placed.every((placedEdit, index) => placedEdit === edit.messages[index]);
  if (!keepsTreeIntact(chat, newParentIds, removedIds)) {
    removedIds = new Set();
    isAsExpected = false;
    if (!keepsTreeIntact(chat, newParentIds, removedIds)) return false;
  }

  const followedIds = new Set(newParentIds.values());
  for (const messageEdit of placed) {
    const { id, status } = messageEdit.message;
    applyMessageEdit(chat, messageEdit, followedIds.has(id));
    if (status && chat.get(id)?.message.status !== status) isAsExpected = false;
  }
  removeMessages(chat, removedIds);
  const leaf = edit.leafId ? chat.get(edit.leafId) : undefined;
  if (leaf && !leaf.queued) chat.leafId = leaf.message.id;
  return isAsExpected && placed.length === edit.messages.length;
}

/** Gives each edited message a parent that exists, and leaves out the edits for which there is none. */
function placeEdits(chat: ChatTransaction, { messages, ancestors = [] }: ChatEdit): MessageEdit[] {
  const editsById = new Map(messages.map((edit) => [edit.message.id, edit]));

  function willBeSent(id: string): boolean {
    const stored = chat.get(id);
    const edit = editsById.get(id);
    if (stored && !stored.queued) return true;
    if (!edit || edit.queued) return false;
    return edit.message.parts !== undefined || (stored !== undefined && edit.parentId !== undefined);
  }

  const fallbackId = ancestors.findLast(willBeSent) ?? null;
  return messages.flatMap((edit) => {
    const { message, parentId } = edit;
    const isStored = chat.get(message.id) !== undefined;
    if (!isStored && !message.parts) return [];
    if (!parentId || willBeSent(parentId)) return edit;
    if (isStored && !chat.get(message.id)?.queued) return { ...edit, parentId: undefined };
    // This is the answer to a question that another tab has taken back.
    if (message.role === "assistant" && message.parts?.length === 0) return [];
    return { ...edit, parentId: fallbackId };
  });
}

/** `isFollowed` says that the same request puts a message after this one. */
function applyMessageEdit(chat: ChatTransaction, edit: MessageEdit, isFollowed: boolean): void {
  const { id } = edit.message;
  const lease = findServerLease(chat.metadata, id);
  // A writer whose lease has expired may only be waiting for the store, so a mere rating must not take its answer.
  const changesContent = edit.rewrite || (edit.calls !== undefined && edit.calls.length > 0);
  if (lease && isExpired(lease, chat.now) && changesContent) chat.revokeLease(id);

  const stored = chat.get(id);
  const isLeased = findServerLease(chat.metadata, id) !== undefined;
  let node = stored;
  if (edit.message.parts && (!stored || (!isLeased && mayReplaceParts(stored, edit)))) {
    node = replaceMessage(chat, stored, edit, edit.message as ChatMessage);
  } else if (stored && !edit.message.parts && edit.parentId !== undefined) {
    node = { ...stored, parentId: edit.parentId, queued: undefined };
  }
  if (!node) return;
  if (!isLeased) node = applyPatches(node, edit, isFollowed);

  const { metadata, parts, rating } = edit.message;
  let { message } = node;
  if (metadata && (!parts || edit.rewrite)) message = { ...message, metadata };
  if (rating !== undefined) message = withRating(message, rating ?? undefined);
  if (node !== stored || message !== node.message) chat.put({ ...node, message, revision: node.revision + 1 });
}

function mayReplaceParts(stored: ServerNode, edit: MessageEdit): boolean {
  const { rewrite, revision = 0, queued, hadParts = Infinity } = edit;
  // The save of a queued message can be overtaken by the request that sends it.
  if (queued && !stored.queued) return false;
  // The model may have continued the answer since, or the answer may hold an approval, which must stay in its place.
  const { parts } = stored.message;
  if (stored.requests && (parts.length > hadParts || getToolCalls(parts).some(({ token }) => token))) return false;
  return stored.queued !== undefined || (rewrite ?? revision > stored.revision);
}

function replaceMessage(
  chat: ChatTransaction,
  stored: ServerNode | undefined,
  edit: MessageEdit,
  { rating: _rating, ...message }: ChatMessage,
): ServerNode {
  const { parentId, queued } = edit;
  return {
    createdAt: getCreatedAt(chat, edit),
    revision: 0,
    ...stored,
    message: sanitizeMessage(message, stored?.message),
    parentId: parentId === undefined ? (stored?.parentId ?? null) : parentId,
    queued: queued && { answerId: queued.answerId, streamId: queued.streamId },
    // `browserCalls` holds indexes of calls, which the new parts may have moved.
    browserCalls: undefined,
  };
}

/** Applies an edit's decisions, tool results and marks on files. */
function applyPatches(node: ServerNode, edit: MessageEdit, isFollowed: boolean): ServerNode {
  const { parts = [], status, error, finishReason } = edit.message;
  const patched = patchToolCalls(node, edit.calls ?? getToolCalls(parts).map(toToolCallPatch));
  let { message } = patched;
  // A new question closes the open calls of the answer before it, which is then not meant to continue.
  if (patched !== node && status && !isFollowed) message = applyOutcome(message, { status, error, finishReason });
  if (finishReason === MAX_STEPS && message.finishReason === "tool_calls") message = { ...message, finishReason };
  message = leaveOutFiles(message, edit.leftOut ?? getFilePatches({ parts }, message));
  return message === node.message ? node : { ...patched, message };
}

/** Closes the answer that a question follows. Returns it with its denials' tokens, if it had any. */
export async function closePreviousAnswer(chat: ChatTransaction, questionId: string): Promise<ChatMessage | undefined> {
  const previousId = chat.get(questionId)?.parentId;
  if (typeof previousId !== "string") return undefined;
  await chat.loadContent([previousId]);
  const previous = chat.get(previousId);
  const denied = previous && denyPendingCalls(previous.message);
  closeOpenCalls(chat, previousId);
  return denied;
}

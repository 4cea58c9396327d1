import type { ChatEdit, MessageEdit } from "../../message/edits.ts";
import { getToolCalls } from "../../message/parts.ts";
import { getDefaultTitle } from "../../message/saved.ts";
import type { ChatMessage } from "../../message/types.ts";
import { createError } from "../../protocol/error.ts";
import { admitted, withNotes } from "./browser-word.ts";
import type { StoredMessage } from "./store.ts";
import type { OpenChat } from "./update.ts";
import { asItStands } from "./writers.ts";

// Each turn reads the whole chat.
const MAX_CHAT_CHARACTERS = 2 ** 26;
const MAX_CHAT_MESSAGES = 50_000;

/** Whether the chat that this edit was made in has been deleted since. */
export function isOfDeletedChat(chat: OpenChat, { life, messages }: ChatEdit): boolean {
  if (life) return life !== chat.head.life;
  const given = new Set(messages.map(({ message }) => message.id));
  return !chat.exists && messages.some(({ parentId }) => parentId && !given.has(parentId));
}

/** The messages from the first to `id`. */
export function pathTo(chat: OpenChat, id: string | null | undefined): StoredMessage[] {
  // A set, since a browser could make a loop.
  const path = new Set<StoredMessage>();
  for (let node = chat.messages.get(id!); node && !path.has(node); node = chat.messages.get(node.parentId!))
    path.add(node);
  return [...path].reverse();
}

const DAY_MS = 86_400_000;

/** The browser's time for a message, which keeps versions in the order they were made, however late they arrive. */
export function createdAtOf({ createdAt }: { createdAt?: number }): number {
  return Number.isFinite(createdAt) ? Math.min(createdAt!, Date.now() + DAY_MS) : Date.now();
}

function replacesParts(
  stored: StoredMessage,
  { rewrite, revision = 0, queued, hadParts = Infinity }: MessageEdit,
): boolean {
  // The save of a message that was queued can be overtaken by the request that sends it.
  if (stored.writer || (queued && !stored.queued)) return false;
  // The model may have gone on since. And an approval must reach `withTools` in the very place where it was asked for.
  if (
    stored.requests &&
    (stored.message.parts.length > hadParts || getToolCalls(stored.message.parts).some(({ token }) => token))
  )
    return false;
  return !!stored.queued || (rewrite ?? revision > stored.revision);
}

function edited(stored: StoredMessage | undefined, edit: MessageEdit): StoredMessage | undefined {
  const { parentId, queued } = edit;
  // A writer that looks dead may only be waiting for the store, so a rating must not take the answer from it.
  let node = stored && (edit.rewrite || edit.calls?.length ? asItStands(stored) : stored);
  if (edit.message.parts && (!node || replacesParts(node, edit))) {
    const message = admitted(edit.message as ChatMessage, node?.message);
    node = {
      createdAt: node?.createdAt ?? createdAtOf(edit),
      revision: 0,
      ...node,
      message,
      parentId: parentId === undefined ? (node?.parentId ?? null) : parentId,
      queued: queued && { answerId: queued.answerId, streamId: queued.streamId },
      // They count calls, which may have moved.
      browserCalls: undefined,
      size: JSON.stringify(message).length,
    };
  } else if (node && !edit.message.parts && parentId !== undefined) node = { ...node, parentId, queued: undefined };
  node &&= withNotes(node, edit);
  return node === stored ? stored : { ...node!, revision: node!.revision + 1 };
}

function checkSize(chat: OpenChat) {
  const characters = [...chat.messages.values()].reduce((sum, { size = 0 }) => sum + size, 0);
  if (characters <= MAX_CHAT_CHARACTERS && chat.messages.size <= MAX_CHAT_MESSAGES) return;
  const limit = `${MAX_CHAT_MESSAGES} messages or ${MAX_CHAT_CHARACTERS} characters`;
  throw createError("too_large", `The chat is over the limit of ${limit}. Start a new one.`);
}

/** Moves a chat to the top of the list, and names it after its first question unless it has a better title. */
export function touch(chat: OpenChat): void {
  const { titledBy, leafId, title, updatedAt } = chat.head;
  const question = [...pathTo(chat, leafId), ...chat.messages.values()].find(({ message }) => message.role === "user");
  chat.head = {
    ...chat.head,
    title: titledBy === "question" ? getDefaultTitle(question?.message) : title,
    updatedAt: Math.max(Date.now(), updatedAt),
  };
}

/** Makes those changes of the browser's that it may make, and says whether the chat is now as the browser expects. */
export function applyEdit(
  chat: OpenChat,
  { messages, removed, leafId, ancestors = [] }: ChatEdit,
): "as sent" | "changed on the way" {
  const given = new Set(messages.map(({ message }) => message.id));
  let outcome: "as sent" | "changed on the way" = "as sent";
  for (const id of removed) chat.messages.delete(id);
  for (let edit of messages) {
    const isOrphan = edit.parentId && !chat.messages.has(edit.parentId) && !given.has(edit.parentId);
    if (isOrphan)
      edit = { ...edit, parentId: ancestors.findLast((id) => id !== edit.message.id && chat.messages.has(id)) ?? null };
    const node = edited(chat.messages.get(edit.message.id), edit);
    if (isOrphan || (edit.message.status && node?.message.status !== edit.message.status))
      outcome = "changed on the way";
    if (node) chat.messages.set(edit.message.id, node);
  }
  const shown =
    leafId && chat.messages.has(leafId) ? leafId : chat.messages.has(chat.head.leafId!) ? chat.head.leafId : null;
  if (shown !== chat.head.leafId) chat.head = { ...chat.head, leafId: shown };
  const hasContent = messages.some(({ message }) => message.parts);
  if (hasContent) checkSize(chat);
  if (hasContent || removed.length) touch(chat);
  return outcome;
}

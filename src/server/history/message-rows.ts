// Converts between messages and the rows that store them.
import { toOpenAIMessages } from "../../message/openai-messages.ts";
import { normalizeForSearch } from "../../message/search-text.ts";
import type { ChatMessage, Part } from "../../message/types.ts";
import { countMessageTokens } from "../../model/context-window.ts";
import { estimateFractionalTokens } from "../../model/estimate-tokens.ts";
import { escapeKey } from "./chat-reader.ts";
import { fromSlots, measureHeader, measureSlots, toSlots, type ChunkChanges } from "./content.ts";
import { SEARCH_SLOT, type ChatRow } from "./database.ts";
import { addSizes } from "./limits.ts";
import { getChildPosition, type ChatMetadata, type MessageHeader, type ServerNode } from "./records.ts";

/**
 * Stands for the parts of a message whose content has not been read, as when it is only rated or moved. It is
 * recognised by identity. It is not empty, so that such a message is never mistaken for an answer with no content.
 */
export const UNREAD_PARTS: Part[] = [{ type: "step" }];

/** A message as it is stored. `slots` is undefined if its content has not been read. */
export type MessageRecord = { header: MessageHeader; node: ServerNode; slots: string[] | undefined };

export function toRecord(header: MessageHeader, slots: string[] | undefined): MessageRecord {
  const { id, role, status, rating, parentId, createdAt, revision, queued, run, requests, browserCalls } = header;
  const unread: ChatMessage = { id, role, parts: UNREAD_PARTS, ...(status && { status }), ...(rating && { rating }) };
  const node: ServerNode = {
    message: slots ? fromSlots(header, slots) : unread,
    parentId,
    createdAt,
    revision,
    ...(queued && { queued }),
    ...(run && { run }),
    ...(requests && { requests }),
    ...(browserCalls && { browserCalls }),
  };
  return { header, node, slots };
}

/**
 * Returns the record that replaces `before`, and adds the chunks that differ to `changes`. The record keeps its old
 * position, which the caller recomputes if the message is new or has moved.
 */
export function writeRecord(
  node: ServerNode,
  before: MessageRecord | undefined,
  chatVersion: number,
  changes: ChunkChanges,
): MessageRecord {
  const { message, turnId: _turnId, ...place } = node;
  const { id, role, status, rating } = message;
  const position = before?.header.position ?? getChildPosition(undefined);
  const fields = { ...place, id, role, status, rating, chatVersion, position };
  if (before && (message.parts === UNREAD_PARTS || hasSameContent(message, before.node.message))) {
    const { tokens, firstAppendedSlot } = before.header;
    const contentSize = addSizes(before.header.size, measureHeader(before.header), -1);
    const size = addSizes(contentSize, measureHeader(fields));
    const slots = message.parts === UNREAD_PARTS ? undefined : before.slots;
    return { header: { ...fields, size, tokens, firstAppendedSlot }, node, slots };
  }
  if (before && !before.slots) throw new Error("A message's content must be read before it is replaced.");

  const slots = toSlots(message);
  const firstAppendedSlot = writeChunks(message, slots, before, changes);
  // A running answer is counted once, when it ends.
  const tokens = status === "streaming" ? (before?.header.tokens ?? 0) : countTokens(message);
  const size = addSizes(measureSlots(escapeKey(id), slots), measureHeader(fields));
  return { header: { ...fields, size, tokens, firstAppendedSlot }, node, slots };
}

/** Whether two copies of a message differ at most in their rating. */
function hasSameContent(a: ChatMessage, b: ChatMessage): boolean {
  const names = Object.keys({ ...a, ...b }) as (keyof ChatMessage)[];
  return names.every((name) => name === "rating" || a[name] === b[name]);
}

/** Returns the message's new `firstAppendedSlot`. */
function writeChunks(
  message: ChatMessage,
  slots: string[],
  before: MessageRecord | undefined,
  changes: ChunkChanges,
): number | undefined {
  const key = escapeKey(message.id);
  const isRunning = message.status === "streaming";
  const oldSlots = before?.slots ?? [];
  const mergeFrom = isRunning ? Infinity : (before?.header.firstAppendedSlot ?? Infinity);
  let firstAppendedSlot = before?.header.firstAppendedSlot ?? Infinity;

  for (let slot = 0; slot < Math.max(slots.length, oldSlots.length); slot++) {
    const oldText = oldSlots[slot];
    const text = slots[slot];
    if (text === oldText && slot < mergeFrom) continue;
    const wasAppended = isRunning && !!oldText && !!text && changes.append(key, slot, oldText, text);
    if (wasAppended) firstAppendedSlot = Math.min(firstAppendedSlot, slot);
    else changes.replace(key, slot, oldText, text);
  }

  const oldSearchText = before && changes.getSearchText(before.node.message);
  const searchText = changes.getSearchText(message);
  if (searchText !== oldSearchText || mergeFrom < Infinity) {
    const wasAppended = isRunning && !!oldSearchText && changes.append(key, SEARCH_SLOT, oldSearchText, searchText);
    if (wasAppended) firstAppendedSlot = Math.min(firstAppendedSlot, slots.length);
    else changes.replace(key, SEARCH_SLOT, oldSearchText, searchText);
  }
  return isRunning && firstAppendedSlot < Infinity ? firstAppendedSlot : undefined;
}

/** Estimates a message's tokens as `withContextWindow` does. */
export function countTokens(message: ChatMessage): number {
  const converted = toOpenAIMessages([message]);
  if (message.role !== "system") return converted.reduce((sum, item) => sum + countMessageTokens(item), 0);
  // System messages are estimated together, as one JSON list, so each has its comma and is not rounded.
  return converted.reduce((sum, item) => sum + estimateFractionalTokens(`${JSON.stringify(item)},`), 0);
}

export function toChatRow(metadata: ChatMetadata, etag: string): ChatRow {
  return {
    etag,
    metadata: JSON.stringify(metadata),
    updatedAt: metadata.updatedAt,
    searchText: normalizeForSearch(metadata.title),
    bytes: metadata.size.bytes,
  };
}

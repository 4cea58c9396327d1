// Implements a store's `read` and `write`, which work on whole chats in format version 1, on top of rows. The route
// calls them only if an app has wrapped or replaced one of the two.
import { ALL_MESSAGES, isVersion1, readChat, type ChatRef } from "./chat-reader.ts";
import { toRecord } from "./message-rows.ts";
import { updateChat } from "./transaction.ts";
import type { ChatWrite, StoredChat } from "./types.ts";
import { readVersion1, toChatHead, toLease, toServerNode, toStoredMessage } from "./version-1.ts";

export async function readWholeChat(ref: ChatRef, only: string[] | undefined): Promise<StoredChat | undefined> {
  const first = await readChat(ref, only ? { messages: { ids: only }, contentIds: only } : { messages: ALL_MESSAGES });
  if (isVersion1(first)) {
    const stored = await readVersion1(ref);
    if (!stored) return readWholeChat(ref, only);
    return only ? { ...stored, messages: stored.messages.filter(({ message }) => only.includes(message.id)) } : stored;
  }

  const contentIds = first.headers.map(({ id }) => id);
  const { etag, metadata, headers, slots } = only ? first : await readChat(ref, { messages: ALL_MESSAGES, contentIds });
  if (etag === undefined || !metadata) return undefined;
  // A message was added between the two reads.
  if (headers.some(({ id }) => !slots.has(id))) return readWholeChat(ref, only);
  const messages = headers.map((header) => toStoredMessage(toRecord(header, slots.get(header.id)).node, metadata));
  return { stamp: etag, head: toChatHead(metadata), messages };
}

export async function writeWholeChat(ref: ChatRef, { after, stamp, head, put, remove }: ChatWrite): Promise<boolean> {
  const contentIds = put.map(({ message }) => message.message.id);
  const { result } = await updateChat(ref, { contentIds, etag: stamp }, async (chat) => {
    // Converting a chat from format version 1 replaces its etag, and changes nothing else.
    const { convertedFrom, chatVersion } = chat.storedMetadata;
    const isJustConverted = after !== undefined && after === convertedFrom && chatVersion === 0;
    if (chat.etag !== after && !isJustConverted) return false;

    await chat.loadHeaders(ALL_MESSAGES);
    for (const id of remove) chat.remove(id);
    for (const { message } of put) {
      chat.put(toServerNode(message));
      chat.setLease(message.message.id, toLease(message));
    }
    const { title, titledBy, updatedAt, leafId, life, claims } = head;
    const fields = Object.entries({ title, titledBy, updatedAt, leafId, generation: life, claims });
    chat.metadata = { ...chat.metadata, ...Object.fromEntries(fields.filter(([, value]) => value !== undefined)) };
    return true;
  });
  return result;
}

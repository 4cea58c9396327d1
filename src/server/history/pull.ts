// Reads a chat for a page: all of it, or only what has changed since the page's cursor. The content is read in batches
// as the response is sent, so a large chat is never in memory at once.
import { FORMAT_VERSION, type SavedChat, type SavedMessage } from "../../message/saved.ts";
import type { ChatChanges, Cursor } from "../../message/sync-protocol.ts";
import { ALL_MESSAGES, isVersion1, readChat, splitIntoBatches, type ChatRead, type ChatRef } from "./chat-reader.ts";
import { applyLeaseExpiry, getLeaseStates } from "./leases.ts";
import { toRecord } from "./message-rows.ts";
import type { ChatMetadata, MessageHeader, ServerNode } from "./records.ts";
import { readVersion1, toMetadata, toServerNode } from "./version-1.ts";

/** A chat whose messages are still to be read. */
export type ChatReader = {
  metadata: ChatMetadata;
  changes: Omit<ChatChanges, "messages" | "hasMore">;
  /** Yields the messages in batches, oldest first. Returns true if the chat changed while it was being read. */
  batches: AsyncGenerator<SavedMessage[], boolean>;
};

/** Opens a chat for reading, if it exists. */
export async function openChat(ref: ChatRef, since?: Cursor): Promise<ChatReader | undefined> {
  const read = await readChat(ref, { messages: since ? { changedAfter: since.version } : ALL_MESSAGES });
  const { metadata, etag } = read;
  // If the second read finds nothing, the chat was converted or deleted in between.
  if (isVersion1(read)) return (await openVersion1(ref, since)) ?? openChat(ref, since);
  if (!metadata || etag === undefined) return undefined;
  if (since && !canContinueFrom(since, metadata, etag)) return openChat(ref);

  const changes: ChatReader["changes"] = {
    cursor: { generation: metadata.generation, version: metadata.chatVersion, etag },
    isComplete: !since,
    leafId: metadata.leafId,
    removed: metadata.tombstones.flatMap(([id, version]) => (since && version > since.version ? id : [])),
    leases: getLeaseStates(metadata, read.now),
  };
  return { metadata, changes, batches: readBatches(ref, read, metadata) };
}

/** Whether the rows and tombstones that are newer than `since` are all that the page lacks. */
function canContinueFrom(since: Cursor, metadata: ChatMetadata, etag: string): boolean {
  if (since.generation !== metadata.generation) return false;
  if (since.etag === etag) return true;
  if (since.etag === metadata.convertedFrom) return metadata.oldestSyncVersion <= 1;
  return since.version >= metadata.oldestSyncVersion && since.version < metadata.chatVersion;
}

async function* readBatches(ref: ChatRef, first: ChatRead, metadata: ChatMetadata): ChatReader["batches"] {
  // An answer changes when its lease expires, though no write says so.
  const changedIds = new Set(first.headers.map(({ id }) => id));
  const leasedIds = metadata.leases.filter((lease) => lease.holder === "server" && lease.expiresAt <= first.now);
  const expiredIds = leasedIds.map(({ answerId }) => answerId).filter((id) => !changedIds.has(id));
  const batches = splitIntoBatches(first.headers.toSorted(compareOldestFirst)).map((batch) =>
    batch.map(({ id }) => id),
  );
  for (const id of expiredIds) batches.push([id]);

  let hasChanged = false;
  for (const ids of batches) {
    const { headers, slots, now, etag, ...read } = await readChat(ref, { messages: { ids }, contentIds: ids });
    // A page polls a running answer anyway, so its checkpoints need no second pull.
    const isNewer = (header: MessageHeader) =>
      header.chatVersion > metadata.chatVersion && header.status !== "streaming";
    if (etag !== first.etag && (headers.length < ids.length || headers.some(isNewer))) hasChanged = true;
    const nodes = headers.toSorted(compareOldestFirst).map((header) => toRecord(header, slots.get(header.id)).node);
    yield nodes.map((node) => toSavedMessage(applyLeaseExpiry(node, read.metadata ?? metadata, now)));
  }
  return hasChanged;
}

function compareOldestFirst(a: MessageHeader, b: MessageHeader): number {
  return a.createdAt - b.createdAt || a.position.depth - b.position.depth;
}

/** A chat in format version 1 has no versions on its messages, so a page gets all of it unless it is unchanged. */
async function openVersion1(ref: ChatRef, since: Cursor | undefined): Promise<ChatReader | undefined> {
  const stored = await readVersion1(ref);
  if (!stored) return undefined;
  const metadata = toMetadata(stored);
  const now = Date.now();
  const isComplete = since?.etag !== stored.stamp || metadata.leases.length > 0;
  const nodes = isComplete ? stored.messages.map(toServerNode).sort((a, b) => a.createdAt - b.createdAt) : [];

  async function* batches(): ChatReader["batches"] {
    for (const node of nodes) yield [toSavedMessage(applyLeaseExpiry(node, metadata, now))];
    return false;
  }

  const cursor = { generation: metadata.generation, version: 0, etag: stored.stamp };
  const leases = getLeaseStates(metadata, now);
  return {
    metadata,
    changes: { cursor, isComplete, leafId: metadata.leafId, removed: [], leases },
    batches: batches(),
  };
}

/** Leaves out the fields that only the server uses. */
function toSavedMessage({ message, parentId, createdAt, revision, queued, run }: ServerNode): SavedMessage {
  return { message, parentId, createdAt, revision, ...(queued && { queued }), ...(run && { run }) };
}

/** Returns the fields of a `SavedChat` apart from its messages. Its format is that of saved chats, version 1. */
export function toSavedChatFields(id: string, metadata: ChatMetadata): Omit<SavedChat, "messages"> {
  const { title, updatedAt, leafId, generation } = metadata;
  return { version: FORMAT_VERSION, id, title, updatedAt, leafId, life: generation };
}

/** Reads a whole chat into memory. */
export async function loadChat(ref: ChatRef): Promise<SavedChat | undefined> {
  const reader = await openChat(ref);
  if (!reader) return undefined;
  const messages: SavedMessage[] = [];
  for (;;) {
    const next = await reader.batches.next();
    if (next.done) return next.value ? loadChat(ref) : { ...toSavedChatFields(ref.id, reader.metadata), messages };
    for (const message of next.value) messages.push(message);
  }
}

/** Yields the JSON of `fields` with the reader's `messages` added, and `hasMore` if the chat changed meanwhile. */
export async function* stringifyChat(fields: object, { batches }: ChatReader): AsyncGenerator<string> {
  let text = `${JSON.stringify(fields).slice(0, -1)},"messages":[`;
  let separator = "";
  for (;;) {
    const next = await batches.next();
    if (next.done) {
      yield `${text}]${next.value ? ',"hasMore":true' : ""}}`;
      return;
    }
    for (const message of next.value) {
      yield text + separator + JSON.stringify(message);
      text = "";
      separator = ",";
    }
  }
}

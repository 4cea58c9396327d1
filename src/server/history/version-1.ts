// Converts chats between format version 1, in which version 0.2.0 stored them, and the rows of format version 2.
import { FORMAT_VERSION } from "../../message/saved.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { sleep } from "../../utils/sleep.ts";
import {
  callDatabase,
  escapeKey,
  isVersion1,
  readChat,
  splitIntoBatches,
  toMessageRow,
  type ChatRef,
} from "./chat-reader.ts";
import { ChunkChanges } from "./content.ts";
import { findServerLease, LEASE_MS } from "./leases.ts";
import { addSizes, NO_SIZE } from "./limits.ts";
import { MemoryRows } from "./memory-rows.ts";
import { toChatRow, writeRecord } from "./message-rows.ts";
import { computePositions, RECORD_VERSION } from "./records.ts";
import type { ChatMetadata, Lease, MessageHeader, ServerNode } from "./records.ts";
import type { ChatHead, StoredChat, StoredMessage } from "./types.ts";

/** A conversion writes a step far more often than this, so an etag that stays this long means that none is under way. */
const CONVERSION_STALL_MS = 2000;
const CONVERSION_POLL_MS = 100;
export const MAX_CONVERSION_WAIT_MS = 60_000;

/** The conversions that this process is making. Each holds a whole chat in memory, so requests share them. */
const conversions = new WeakMap<ChatRef["database"], Map<string, Promise<void>>>();

export function toServerNode({ writer: _writer, size: _size, ...node }: StoredMessage): ServerNode {
  return node;
}

export function toLease({ message, writer }: StoredMessage): Lease | undefined {
  return writer && { answerId: message.id, token: writer.id, holder: "server", expiresAt: writer.at + LEASE_MS };
}

export function toStoredMessage(node: ServerNode, metadata: ChatMetadata): StoredMessage {
  const { turnId: _turnId, browserCalls, ...stored } = node;
  const lease = findServerLease(metadata, node.message.id);
  return {
    ...stored,
    ...(browserCalls && { browserCalls }),
    ...(lease && { writer: { id: lease.token, at: lease.expiresAt - LEASE_MS } }),
  };
}

export function toChatHead({ title, titledBy, updatedAt, leafId, generation, claims }: ChatMetadata): ChatHead {
  return { version: FORMAT_VERSION, title, titledBy, updatedAt, leafId, life: generation, claims };
}

/** Returns a chat's metadata in format version 2, with a `chatVersion` of 0 and no size. */
export function toMetadata({ stamp, head, messages }: StoredChat): ChatMetadata {
  if (head.version > FORMAT_VERSION) throw new Error("The chat was saved by a newer version of octet-chat.");
  const { title, titledBy, updatedAt, leafId, life, claims } = head;
  return {
    version: RECORD_VERSION,
    generation: life,
    chatVersion: 0,
    title,
    titledBy,
    updatedAt,
    leafId,
    claims,
    size: NO_SIZE,
    leases: messages.flatMap((message) => toLease(message) ?? []),
    tombstones: [],
    oldestSyncVersion: 1,
    convertedFrom: stamp,
  };
}

/** Returns the headers of a chat's messages, and a function that makes the rows of some of them. */
function prepareRows(chat: StoredChat, metadata: ChatMetadata) {
  const nodes = new Map(chat.messages.map((stored) => [stored.message.id, toServerNode(stored)]));
  const unplaced = new Map<string, MessageHeader>();
  for (const [id, node] of nodes) {
    unplaced.set(
      id,
      writeRecord(node, undefined, metadata.chatVersion, new ChunkChanges({ isSearchable: false })).header,
    );
  }
  const headers = [...computePositions(nodes.keys(), (id) => unplaced.get(id)).values()];
  const size = headers.reduce((total, header) => addSizes(total, header.size), NO_SIZE);

  function createRows(batch: MessageHeader[], changes = new ChunkChanges()) {
    for (const node of batch.flatMap(({ id }) => nodes.get(id) ?? [])) {
      writeRecord(node, undefined, metadata.chatVersion, changes);
    }
    return { removedMessageIds: [], truncations: [], messages: batch.map(toMessageRow), chunks: changes.chunks };
  }

  return { headers, metadata: { ...metadata, size }, createRows };
}

/** Converts a chat in memory, without its search text. `metadata` comes from `toMetadata`. */
export function toMemoryRows(chat: StoredChat, metadata: ChatMetadata): MemoryRows {
  const prepared = prepareRows(chat, metadata);
  const rows = new MemoryRows(toChatRow(prepared.metadata, chat.stamp));
  rows.write({ chat: rows.chat, ...prepared.createRows(prepared.headers, new ChunkChanges({ isSearchable: false })) });
  return rows;
}

export function readVersion1({ database, owner, id }: ChatRef): Promise<StoredChat | undefined> {
  if (!database.readVersion1) throw new Error("The chat's metadata is not in a format that this database can hold.");
  return callDatabase(async () => database.readVersion1?.(escapeKey(owner), escapeKey(id)));
}

/** Converts a chat in its database, or waits while another request does. The caller must check the outcome. */
export function convertChat(ref: ChatRef): Promise<void> {
  const running = conversions.get(ref.database) ?? new Map<string, Promise<void>>();
  conversions.set(ref.database, running);
  const key = JSON.stringify([ref.owner, ref.id]);
  const conversion = running.get(key) ?? convertOrWait(ref).finally(() => running.delete(key));
  running.set(key, conversion);
  return conversion;
}

async function convertOrWait(ref: ChatRef): Promise<void> {
  if (await writeConversion(ref)) return;
  // Starting again at once would make the other process's next step fail, and neither might ever finish.
  const deadline = Date.now() + MAX_CONVERSION_WAIT_MS;
  let read = await readChat(ref);
  let changedAt = Date.now();
  while (isVersion1(read) && Date.now() < Math.min(deadline, changedAt + CONVERSION_STALL_MS)) {
    await sleep(CONVERSION_POLL_MS);
    const { etag } = read;
    read = await readChat(ref);
    if (read.etag !== etag) changedAt = Date.now();
  }
}

/**
 * Converts a chat in writes of a bounded size. Only the last write raises the chat's format version,
 * so a conversion that is interrupted loses nothing. Each write replaces the etag, so if two processes convert a chat at
 * once, or a 0.2.0 server writes to it, a write fails. This function then returns false.
 */
async function writeConversion(ref: ChatRef): Promise<boolean> {
  const stored = await readVersion1(ref);
  if (!stored) return true;
  const { headers, metadata, createRows } = prepareRows(stored, toMetadata(stored));
  const batches = headers.length > 0 ? splitIntoBatches(headers) : [[]];
  let expectedEtag = stored.stamp;
  for (const [index, batch] of batches.entries()) {
    const isLast = index === batches.length - 1;
    const converted = toChatRow(metadata, createRandomId());
    const chat = isLast ? converted : { ...converted, metadata: JSON.stringify(stored.head) };
    const step = { expectedEtag, chat, ...createRows(batch), results: [], clearsRows: index === 0 };
    const isWritten = await callDatabase(() =>
      ref.database.write(escapeKey(ref.owner), escapeKey(ref.id), { ...step, clearsVersion1: isLast }),
    );
    if (!isWritten) return false;
    expectedEtag = chat.etag;
  }
  return true;
}

// Turns the changes of a transaction into rows, and updates what is derived from them: the chat's size, title, time
// and tombstones, and the positions of its messages.
import { getDefaultTitle } from "../../message/saved.ts";
import { ALL_MESSAGES, callDatabase, escapeKey, readChat, toMessageRow } from "./chat-reader.ts";
import { ChunkChanges } from "./content.ts";
import type { DatabaseWrite, ResultRow } from "./database.ts";
import {
  addSizes,
  createChatLimitError,
  createQuotaError,
  MAX_CHAT_LEASES,
  validateChatSize,
  type Size,
} from "./limits.ts";
import { toChatRow, toRecord, UNREAD_PARTS, writeRecord, type MessageRecord } from "./message-rows.ts";
import { computePositions, type ChatMetadata, type MessageHeader, type StoredResult } from "./records.ts";
import type { ChatTransaction } from "./transaction.ts";

export type CommitOptions = {
  /** Set for a client's changes, which are refused past the limits. An answer that has been paid for is always stored. */
  limits?: { maxBytesPerOwner: number | undefined } | undefined;
  /** Writes the title and the time as they are in the metadata, and this etag. */
  etag?: string;
};

const MAX_TOMBSTONES = 50;
export const RESULT_LIFETIME_MS: number = 30 * 86_400_000;

export function toResultRow(opId: string, result: StoredResult, now: number): ResultRow {
  return { opId: escapeKey(opId), result: JSON.stringify(result), expiresAt: now + RESULT_LIFETIME_MS };
}

/** Returns the write for a transaction, with the metadata and the records that it stores. Throws past a limit. */
export async function prepareCommit(
  transaction: ChatTransaction,
  etag: string,
  options: CommitOptions,
): Promise<{ write: DatabaseWrite; metadata: ChatMetadata; records: MessageRecord[] }> {
  validateLeaseCount(transaction);
  const { nextVersion, now } = transaction;
  const chunkChanges = new ChunkChanges();
  const written = new Map<string, MessageRecord>();
  const removedIds: string[] = [];
  let { size } = transaction.metadata;
  for (const [id, node] of transaction.changes) {
    const before = transaction.records.get(id);
    if (before) size = addSizes(size, before.header.size, -1);
    if (node) {
      const record = writeRecord(node, before, nextVersion, chunkChanges);
      size = addSizes(size, record.header.size);
      written.set(id, record);
    } else if (before) {
      removedIds.push(id);
    }
  }
  if (options.limits) await validateLimits(transaction, size, [...written.values()], options.limits.maxBytesPerOwner);

  const hasNewContent =
    removedIds.length > 0 || [...written.values()].some((record) => isNewContent(transaction, record));
  await updatePositions(transaction, written);
  let metadata = addTombstones({ ...transaction.metadata, size, chatVersion: nextVersion }, removedIds, written);
  if (hasNewContent && options.etag === undefined) {
    const title = metadata.titledBy === "question" ? await findDefaultTitle(transaction, written) : undefined;
    metadata = { ...metadata, title: title ?? metadata.title, updatedAt: Math.max(now, metadata.updatedAt) };
  }

  const records = [...written.values()];
  const write: DatabaseWrite = {
    expectedEtag: transaction.etag,
    chat: toChatRow(metadata, etag),
    removedMessageIds: removedIds.map(escapeKey),
    truncations: chunkChanges.truncations,
    messages: records.map(({ header }) => toMessageRow(header)),
    chunks: chunkChanges.chunks,
    results: [...transaction.newResults].map(([opId, result]) => toResultRow(opId, result, now)),
  };
  return { write, metadata, records };
}

async function validateLimits(
  transaction: ChatTransaction,
  size: Size,
  records: MessageRecord[],
  maxBytesPerOwner: number | undefined,
): Promise<void> {
  const { ref, storedMetadata } = transaction;
  const largestValues = records.reduce((most, { header }) => Math.max(most, countClientValues(transaction, header)), 0);
  validateChatSize(storedMetadata.size, size, largestValues);
  const addedBytes = size.bytes - storedMetadata.size.bytes;
  if (maxBytesPerOwner === undefined || addedBytes <= 0) return;
  const usedBytes = await callDatabase(() => ref.database.getBytes(escapeKey(ref.owner)));
  if (usedBytes + addedBytes > maxBytesPerOwner) throw createQuotaError(maxBytesPerOwner);
}

/** Counts the values of a message that grows. Of an answer that the model wrote, only the added ones are the client's. */
function countClientValues(transaction: ChatTransaction, { id, size, requests }: MessageHeader): number {
  const added = size.values - (transaction.findHeader(id)?.size.values ?? 0);
  return requests || added <= 0 ? added : size.values;
}

function validateLeaseCount({ metadata, storedMetadata }: ChatTransaction): void {
  if (metadata.leases.length <= Math.max(MAX_CHAT_LEASES, storedMetadata.leases.length)) return;
  throw createChatLimitError(`${MAX_CHAT_LEASES} answers at once`);
}

/** Whether a change moves the chat to the top of the list. A rating does not, and nor does a checkpoint. */
function isNewContent({ records }: ChatTransaction, { node }: MessageRecord): boolean {
  const before = records.get(node.message.id)?.node.message;
  if (!before) return true;
  if (before.status === "streaming") return false;
  return node.message.parts !== UNREAD_PARTS && node.message.parts !== before.parts;
}

/** Recomputes the positions of new and moved messages, or of all messages if the tree may have been rearranged. */
async function updatePositions(transaction: ChatTransaction, written: Map<string, MessageRecord>): Promise<void> {
  const findRecord = (id: string) => written.get(id) ?? (transaction.get(id) && transaction.records.get(id));
  // A message that leaves the queue is placed again, since the answer above it has grown in the meantime.
  const moved = [...written.values()].filter(({ header }) => {
    const before = transaction.findHeader(header.id);
    return !before || before.queued || before.parentId !== header.parentId;
  });
  const parentIds = moved.flatMap(({ header }) => header.parentId ?? []);
  const unreadIds = parentIds.filter((id) => !findRecord(id));
  if (unreadIds.length > 0) await transaction.loadHeaders({ ids: unreadIds });
  if (await shiftsOtherMessages(transaction, written)) await transaction.loadHeaders(ALL_MESSAGES);

  const ids = transaction.hasAllHeaders
    ? [...transaction.records.keys(), ...written.keys()]
    : moved.map(({ header }) => header.id);
  for (const [id, header] of computePositions(ids, (headerId) => findRecord(headerId)?.header)) {
    const record = findRecord(id);
    // A message that only changes position keeps its `chatVersion`, since pages have no need to fetch it again.
    const isSame = JSON.stringify(header.position) === JSON.stringify(record?.header.position);
    if (record && !isSame) written.set(id, { ...record, header });
  }
}

/** Whether the tokens of a message change that has sent messages below it, whose positions include those tokens. */
async function shiftsOtherMessages(
  transaction: ChatTransaction,
  written: Map<string, MessageRecord>,
): Promise<boolean> {
  const resized = [...written.values()].flatMap(({ header }) => {
    const before = transaction.findHeader(header.id);
    return before && before.tokens !== header.tokens ? before : [];
  });
  if (resized.length === 0) return false;
  const childDepths = resized.map(({ position }) => position.depth + 1);
  const minDepth = childDepths.reduce((a, b) => Math.min(a, b));
  const maxDepth = childDepths.reduce((a, b) => Math.max(a, b));
  await transaction.loadHeaders({ minDepth, maxDepth });
  return transaction.findChildren(new Set(resized.map(({ id }) => id))).some(({ message }) => {
    const before = transaction.findHeader(message.id);
    return before !== undefined && !before.queued;
  });
}

function addTombstones(metadata: ChatMetadata, removedIds: string[], written: Map<string, unknown>): ChatMetadata {
  const tombstones = metadata.tombstones.filter(([id]) => !written.has(id));
  for (const id of removedIds) tombstones.push([id, metadata.chatVersion]);
  const dropped = tombstones.splice(0, Math.max(0, tombstones.length - MAX_TOMBSTONES));
  return { ...metadata, tombstones, oldestSyncVersion: dropped.at(-1)?.[1] ?? metadata.oldestSyncVersion };
}

/** Returns the start of the chat's first question, if this write may have changed it. */
async function findDefaultTitle(
  transaction: ChatTransaction,
  written: Map<string, MessageRecord>,
): Promise<string | undefined> {
  const isFirstQuestion = ({ role, position }: MessageHeader) => role === "user" && position.turnsBefore === 0;
  if (!transaction.hasAllHeaders) {
    const question = [...written.values()].find(({ header, slots }) => slots && isFirstQuestion(header));
    const isQueuedBehindAnother = question?.header.queued && transaction.metadata.title !== "";
    return question && !isQueuedBehindAnother ? getDefaultTitle(question.node.message) : undefined;
  }

  const findHeader = (id: string | null) =>
    id === null ? undefined : (written.get(id)?.header ?? transaction.findHeader(id));
  let header = findHeader(transaction.leafId);
  while (header && !isFirstQuestion(header) && header.position.depth > 0) header = findHeader(header.parentId);
  if (!header || !isFirstQuestion(header)) return "";
  const record = written.get(header.id);
  if (record?.slots) return getDefaultTitle(record.node.message);
  const { slots } = await readChat(transaction.ref, { contentIds: [header.id] });
  return getDefaultTitle(toRecord(header, slots.get(header.id)).node.message);
}

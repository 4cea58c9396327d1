// Every change to a stored chat is an optimistic transaction: read the rows that it needs, change them in memory, and
// write them if the chat's etag is still the same. So a database needs one atomic write, and no locks or sessions.
import type { ChatState } from "../../message/chat-state.ts";
import type { Cursor } from "../../message/sync-protocol.ts";
import { getBackoffMs } from "../../utils/backoff.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { sleep } from "../../utils/sleep.ts";
import { ALL_MESSAGES, callDatabase, escapeKey, isVersion1, readChat, STORE_TIMEOUT_MS } from "./chat-reader.ts";
import type { ChatRead, ChatRef } from "./chat-reader.ts";
import { prepareCommit, type CommitOptions } from "./commit.ts";
import type { DatabaseQuery, MessageFilter } from "./database.ts";
import { isAbandoned, toTruncatedAnswer } from "./leases.ts";
import { addSizes, createChatLimitError, MAX_CHAT_VALUES, NO_SIZE, type Size } from "./limits.ts";
import { toRecord, type MessageRecord } from "./message-rows.ts";
import { createMetadata } from "./records.ts";
import type { ChatMetadata, Lease, MessageHeader, ServerNode, StoredResult } from "./records.ts";
import { convertChat, MAX_CONVERSION_WAIT_MS } from "./version-1.ts";

/** The content of this many messages is read before their size is checked, which saves a turn a second read. */
const MAX_UNCHECKED_CONTENTS = 3;
/** A change holds several copies of what it reads: the chunks, the parsed messages and their search text. */
const MAX_LOADED_CHARACTERS = 2 ** 25;
const LEASE_WAIT_MS = 2000;

/** The rows of a chat that one change has read, and what it has changed in them. `get` finds only loaded messages. */
export class ChatTransaction implements ChatState<ServerNode> {
  readonly ref: ChatRef;
  /** The etag that the write expects. Undefined if the chat does not exist. */
  etag: string | undefined;
  /** The metadata as it was read, and as it will be written. Replace `metadata`, and never change it in place. */
  storedMetadata: ChatMetadata;
  metadata: ChatMetadata;
  readonly records: Map<string, MessageRecord> = new Map();
  /** The new node of each changed message, or undefined if it is removed. */
  readonly changes: Map<string, ServerNode | undefined> = new Map();
  /** The stored results of the operations that were asked for, and the results to store. */
  readonly storedResults: Map<string, StoredResult>;
  readonly newResults: Map<string, StoredResult> = new Map();
  /** Whether the header of every message is loaded. */
  hasAllHeaders = false;
  /** The database's clock minus this process's. */
  readonly #clockOffset: number;

  constructor(ref: ChatRef, read: ChatRead) {
    this.ref = ref;
    this.etag = read.etag;
    this.storedMetadata = read.metadata ?? createMetadata();
    this.metadata = this.storedMetadata;
    this.storedResults = read.results;
    this.#clockOffset = read.now - Date.now();
    this.#addRecords(read);
  }

  /** The time on the database's clock. */
  get now(): number {
    return Date.now() + this.#clockOffset;
  }

  /** The stored state of the chat, without the changes that are not committed. */
  get cursor(): Cursor | undefined {
    const { generation, chatVersion } = this.storedMetadata;
    return this.etag === undefined ? undefined : { generation, version: chatVersion, etag: this.etag };
  }

  /** The `chatVersion` that the next commit writes. */
  get nextVersion(): number {
    return this.storedMetadata.chatVersion + 1;
  }

  get leafId(): string | null {
    return this.metadata.leafId;
  }

  set leafId(leafId: string | null) {
    if (leafId !== this.leafId) this.metadata = { ...this.metadata, leafId };
  }

  get(id: string): ServerNode | undefined {
    return this.changes.has(id) ? this.changes.get(id) : this.records.get(id)?.node;
  }

  put(node: ServerNode): void {
    this.changes.set(node.message.id, node);
  }

  remove(id: string): void {
    this.changes.set(id, undefined);
    this.setLease(id, undefined);
  }

  findChildren(parentIds: ReadonlySet<string>): ServerNode[] {
    const isChild = ({ parentId }: ServerNode) => parentId !== null && parentIds.has(parentId);
    const children: ServerNode[] = [];
    for (const { node } of this.records.values()) {
      if (isChild(node) && !this.changes.has(node.message.id)) children.push(node);
    }
    for (const node of this.changes.values()) {
      if (node && isChild(node)) children.push(node);
    }
    return children;
  }

  /** Replaces the lease on an answer, or releases it. */
  setLease(answerId: string, lease: Omit<Lease, "answerId"> | undefined): void {
    const others = this.metadata.leases.filter((other) => other.answerId !== answerId);
    if (!lease && others.length === this.metadata.leases.length) return;
    this.metadata = { ...this.metadata, leases: lease ? [...others, { answerId, ...lease }] : others };
  }

  /** Takes an answer from the server that is writing it, and stores it as cut short. Its content must be loaded. */
  revokeLease(answerId: string): void {
    const answer = this.get(answerId);
    if (answer?.message.status === "streaming") this.put(toTruncatedAnswer(answer));
    this.setLease(answerId, undefined);
  }

  /** Loads the headers of more messages. */
  async loadHeaders(filter: MessageFilter): Promise<void> {
    if (this.hasAllHeaders || this.etag === undefined) return;
    this.#addRecords(await readChat(this.ref, { messages: filter }));
    this.hasAllHeaders = filter === ALL_MESSAGES;
  }

  /** Loads messages with their content. */
  async loadContent(ids: string[]): Promise<void> {
    const unread = [...new Set(ids)].filter((id) => !this.records.get(id)?.slots && !this.changes.has(id));
    if (unread.length === 0 || this.etag === undefined) return;
    if (unread.length > MAX_UNCHECKED_CONTENTS) {
      await this.loadHeaders({ ids: unread });
      validateLoadedSize(unread.flatMap((id) => this.findHeader(id)?.size ?? []));
    }
    this.#addRecords(await readChat(this.ref, { messages: { ids: unread }, contentIds: unread }));
  }

  /** Forgets all other messages, so that a transaction which is kept for later writes holds little memory. */
  retainOnly(id: string): void {
    for (const otherId of this.records.keys()) {
      if (otherId !== id) this.records.delete(otherId);
    }
    this.hasAllHeaders = false;
  }

  findHeader(id: string | null): MessageHeader | undefined {
    return id === null ? undefined : this.records.get(id)?.header;
  }

  /** Writes the changes, if any. Returns false if another write came first. After true, more changes may follow. */
  async commit(options: CommitOptions = {}): Promise<boolean> {
    const hasChanges = this.changes.size > 0 || this.metadata !== this.storedMetadata;
    // Results alone do not create a chat.
    const hasResults = this.newResults.size > 0 && this.etag !== undefined;
    if (!hasChanges && !hasResults) return true;

    const { database, owner, id } = this.ref;
    const { write, metadata, records } = await prepareCommit(this, options.etag ?? createRandomId(), options);
    const isWritten = await callDatabase(() => database.write(escapeKey(owner), escapeKey(id), write));
    if (!isWritten) return false;

    this.etag = write.chat.etag;
    this.storedMetadata = metadata;
    this.metadata = metadata;
    for (const changedId of this.changes.keys()) this.records.delete(changedId);
    for (const record of records) this.records.set(record.header.id, record);
    this.changes.clear();
    this.newResults.clear();
    return true;
  }

  #addRecords({ headers, slots }: ChatRead): void {
    for (const header of headers) {
      const isLoaded = this.records.has(header.id) && !slots.has(header.id);
      if (!isLoaded) this.records.set(header.id, toRecord(header, slots.get(header.id)));
    }
  }
}

function validateLoadedSize(sizes: Size[]): void {
  // One message can always be changed, however large the model has made it.
  if (sizes.length <= 1) return;
  const { values, characters } = sizes.reduce((total, size) => addSizes(total, size), NO_SIZE);
  if (values > MAX_CHAT_VALUES) throw createChatLimitError(`${MAX_CHAT_VALUES} JSON values in one change`);
  if (characters > MAX_LOADED_CHARACTERS)
    throw createChatLimitError(`${MAX_LOADED_CHARACTERS} characters in one change`);
}

/** The messages that a change needs. It can load more later. */
export type TransactionQuery = Partial<Pick<DatabaseQuery, "contentIds" | "opIds">> & {
  headerIds?: string[];
  /**
   * Answers that the page may have seen end before their last write, as after a stop. If a server still holds the lease
   * on one, the transaction first waits a moment for that write.
   */
  awaitedAnswerIds?: string[];
};

/** Begins a transaction. A chat in format version 1 is converted first. */
async function beginTransaction(ref: ChatRef, query: TransactionQuery): Promise<ChatTransaction> {
  const { headerIds = [], opIds } = query;
  const contentIds = [...new Set(query.contentIds)];
  const ids = [...new Set([...headerIds, ...contentIds])];
  const isFew = contentIds.length <= MAX_UNCHECKED_CONTENTS;
  const readRows = () => readChat(ref, { messages: { ids }, contentIds: isFew ? contentIds : [], opIds });
  const deadline = Date.now() + MAX_CONVERSION_WAIT_MS;
  let read = await readRows();
  while (isVersion1(read)) {
    if (Date.now() > deadline) throw createContentionError();
    await convertChat(ref);
    read = await readRows();
  }
  const { headers, slots } = read;
  validateLoadedSize(headers.flatMap(({ id, size }) => (slots.has(id) ? size : [])));
  const transaction = new ChatTransaction(ref, read);
  if (!isFew) await transaction.loadContent(contentIds);
  return transaction;
}

/** Waits for the last writes of answers, until `deadline`. Returns whether it had to wait. */
async function waitForLeases(transaction: ChatTransaction, answerIds: string[], deadline: number): Promise<boolean> {
  const ids = new Set(answerIds);
  let { metadata, now }: Pick<ChatRead, "metadata" | "now"> = transaction;
  const isAwaited = (lease: Lease) => lease.holder === "server" && ids.has(lease.answerId) && !isAbandoned(lease, now);
  let polls = 0;
  while (Date.now() < deadline && metadata?.leases.some(isAwaited)) {
    await sleep(getBackoffMs(polls, 20, 400));
    polls++;
    ({ metadata, now } = await readChat(transaction.ref));
  }
  return polls > 0;
}

/**
 * Stores the answers of servers that are gone for good as cut short, so that their leases do not pile up. This is a write
 * of its own, since it adds an error to each answer, and a limit must not refuse a client's change for that. Returns
 * false if another write came first.
 */
async function revokeAbandonedLeases(transaction: ChatTransaction): Promise<boolean> {
  const abandoned = transaction.metadata.leases.filter((lease) => isAbandoned(lease, transaction.now));
  const ids = abandoned.slice(0, MAX_UNCHECKED_CONTENTS).map(({ answerId }) => answerId);
  if (ids.length === 0) return true;
  await transaction.loadContent(ids);
  for (const id of ids) transaction.revokeLease(id);
  return transaction.commit();
}

function createContentionError(): Error {
  return new Error("Too many are writing to this chat at once.");
}

/** Runs `work` in a transaction and commits it. If another write came first, all is done again. */
export async function updateChat<Result>(
  ref: ChatRef,
  query: TransactionQuery & CommitOptions,
  work: (transaction: ChatTransaction) => Result | Promise<Result>,
): Promise<{ result: Result; transaction: ChatTransaction }> {
  let transaction = await beginTransaction(ref, query);
  // The time starts here, because converting a long chat can take more than all of it.
  const deadline = Date.now() + STORE_TIMEOUT_MS;
  const leaseDeadline = Date.now() + LEASE_WAIT_MS;
  for (let conflicts = 0; ; conflicts++) {
    if (await waitForLeases(transaction, query.awaitedAnswerIds ?? [], leaseDeadline)) {
      transaction = await beginTransaction(ref, query);
    }
    if (await revokeAbandonedLeases(transaction)) {
      const result = await work(transaction);
      if (await transaction.commit(query)) return { result, transaction };
    }
    if (conflicts > 0 && Date.now() > deadline) throw createContentionError();
    if (conflicts > 0) await sleep(getBackoffMs(conflicts, 2, 100));
    transaction = await beginTransaction(ref, query);
  }
}

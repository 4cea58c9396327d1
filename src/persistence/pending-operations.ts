import { applyOperation } from "../message/apply-operation.ts";
import type { ChatState } from "../message/chat-state.ts";
import type { Operation } from "../message/operations.ts";
import type { AIStreamErrorJSON } from "../protocol/error.ts";
import { readOutbox, updateOutbox, type OutboxAddress, type OutboxRecord } from "./outbox.ts";

/** An operation whose effect the page shows, and that the confirmed copy of the chat does not have. */
export type PendingOperation = OutboxRecord & {
  /**
   * `acknowledged`: it is stored, in a version of the chat that the page has yet to pull.
   * `rejected`: it holds a message that was not stored, which shows in the queue until the user takes it back.
   * `local`: it holds the page's own copy of an answer that a server writes. It is never sent.
   */
  state: "unsent" | "acknowledged" | "rejected" | "local";
  /** For an acknowledged operation: the version of the chat that has it. */
  version?: number;
  /** It was read from the outbox, where another tab or an earlier page put it. */
  isRestored?: boolean;
  /** It is unknown which user made it, so it is kept in nobody's outbox. */
  hasUnknownOwner?: boolean;
  /** Called when it is acknowledged (true), or is rejected or dropped (false). */
  onSettled?: (isApplied: boolean) => void;
};

/** The `version` of an operation that is stored, and whose effect the page must show until its next pull. */
export const UNKNOWN_VERSION: number = Infinity;

/** Keeps times distinct within one millisecond. */
const TIME_STEP = 0.01;

/** A chat's pending operations in the order in which they were made. It mirrors the unsent ones in the outbox. */
export class PendingOperations {
  #entries: PendingOperation[] = [];
  #latestTime = 0;
  #address: OutboxAddress | undefined;
  #isAddressConfirmed = false;
  /** The operations that this page has finished with, which a slow read of the outbox must not bring back. */
  readonly #finishedOpIds = new Set<string>();
  #outboxWrites: Promise<unknown> = Promise.resolve();

  get all(): readonly PendingOperation[] {
    return this.#entries;
  }

  /** The time of the latest operation. Any operation that is added later has a higher one. */
  get latestTime(): number {
    return this.#latestTime;
  }

  get unsent(): PendingOperation[] {
    return this.#entries.filter(({ state }) => state === "unsent");
  }

  /** The user in whose outbox the operations are kept. */
  get scope(): string | undefined {
    return this.#address?.scope;
  }

  /** Resolves when the outbox has everything that has been added so far. Never rejects. */
  get outboxWrites(): Promise<unknown> {
    return this.#outboxWrites;
  }

  add(operation: Operation, state: "unsent" | "local" = "unsent"): PendingOperation {
    this.#latestTime = Math.max(Date.now(), this.#latestTime + TIME_STEP);
    const entry: PendingOperation = { operation, state, time: this.#latestTime };
    entry.isUnconfirmed = !this.#isAddressConfirmed;
    this.#entries.push(entry);
    this.#save([entry], []);
    return entry;
  }

  /** Adds an operation that the others depend on. */
  addFirst(operation: Operation): void {
    const [first] = this.#entries;
    if (!first) {
      this.add(operation);
      return;
    }
    const entry: PendingOperation = { operation, state: "unsent", time: first.time - TIME_STEP };
    this.#entries.unshift(entry);
    this.#save([entry], []);
  }

  /** Gives an entry another operation, in the same place in the order. */
  replace(entry: PendingOperation, operation: Operation): void {
    const replacedOpId = entry.operation.opId;
    entry.operation = operation;
    if (replacedOpId !== operation.opId) this.#finishedOpIds.add(replacedOpId);
    this.#save([entry], [replacedOpId]);
  }

  acknowledge(entry: PendingOperation, version: number): void {
    entry.state = "acknowledged";
    entry.version = version;
    this.#finish(entry, true);
  }

  reject(entry: PendingOperation, error: AIStreamErrorJSON): void {
    entry.state = "rejected";
    entry.error = error;
    this.#save([entry], []);
    entry.onSettled?.(false);
  }

  remove(shouldRemove: (entry: PendingOperation) => boolean): void {
    const removed = new Set(this.#entries.filter(shouldRemove));
    this.#entries = this.#entries.filter((entry) => !removed.has(entry));
    for (const entry of removed) {
      if (entry.state !== "acknowledged") this.#finish(entry, false);
    }
  }

  /** Forgets every operation but leaves the outbox as it is, for the user who made them. */
  detach(): void {
    const entries = this.#entries.splice(0);
    this.#address = undefined;
    for (const entry of entries) entry.onSettled?.(false);
  }

  /** Sets where the operations are kept, and moves those that were kept under an unconfirmed address. */
  setAddress(address: OutboxAddress | undefined, isConfirmed: boolean): void {
    const opIds = this.#entries.map(({ operation }) => operation.opId);
    if (address?.scope !== this.#address?.scope) this.#save([], opIds);
    this.#address = address;
    this.#isAddressConfirmed = isConfirmed;
    for (const entry of this.#entries) entry.isUnconfirmed = !isConfirmed;
    this.#save(this.#entries, []);
  }

  /** Marks the operations that are added from now on as made by a user whom the server has yet to name. */
  expireAddress(): void {
    this.#isAddressConfirmed = false;
  }

  /**
   * Adds the operations that other pages have left in the outbox, and acknowledges restored ones that those pages have
   * since finished with. Returns whether there were any of those.
   */
  async restore(): Promise<boolean> {
    const address = this.#address;
    if (!address || !this.#isAddressConfirmed) return false;
    const records = await readOutbox(address);
    if (!records || address !== this.#address) return false;

    const storedOpIds = new Set(records.map(({ operation }) => operation.opId));
    const knownOpIds = new Set(this.#entries.map(({ operation }) => operation.opId));
    const isGone = (entry: PendingOperation) =>
      entry.isRestored && entry.state !== "acknowledged" && !storedOpIds.has(entry.operation.opId);
    const finished = this.unsent.filter(isGone);
    for (const entry of finished) this.acknowledge(entry, UNKNOWN_VERSION);
    const kept = this.#entries.filter((entry) => !isGone(entry));
    const added = records
      .filter(({ operation }) => !knownOpIds.has(operation.opId) && !this.#finishedOpIds.has(operation.opId))
      .map((record): PendingOperation => ({
        ...record,
        state: record.error ? "rejected" : "unsent",
        isRestored: true,
        isUnconfirmed: false,
      }));
    this.#entries = [...kept, ...added].sort((a, b) => a.time - b.time);
    this.#latestTime = Math.max(this.#latestTime, ...added.map(({ time }) => time));
    const unconfirmedOpIds = new Set(records.flatMap((record) => (record.isUnconfirmed ? record.operation.opId : [])));
    const newlyConfirmed = added.filter(({ operation }) => unconfirmedOpIds.has(operation.opId));
    this.#save(newlyConfirmed, []);
    return finished.length > 0;
  }

  /** Applies the effect of every entry, in order. */
  applyTo(state: ChatState): void {
    for (const { operation, state: entryState, error } of this.#entries) {
      if (entryState === "local" && operation.type === "writeAnswer") {
        // The page's own copy is shown whatever the revision of the stored one.
        const revision = Math.max(operation.revision, state.get(operation.message.id)?.revision ?? 0);
        applyOperation(state, { ...operation, revision });
      } else if (entryState !== "rejected") {
        applyOperation(state, operation);
      } else if ((operation.type === "send" || operation.type === "edit") && !state.get(operation.message.id)) {
        const message = { ...operation.message, status: "error" as const, error };
        const queued = { answerId: operation.opId };
        state.put({ message, parentId: null, createdAt: operation.createdAt, revision: 0, queued });
      }
    }
  }

  #finish(entry: PendingOperation, isApplied: boolean): void {
    if (this.#address && belongsInOutbox(entry.operation) && entry.state !== "local") {
      this.#finishedOpIds.add(entry.operation.opId);
      this.#save([], [entry.operation.opId]);
    }
    entry.onSettled?.(isApplied);
  }

  #save(entries: PendingOperation[], deletedOpIds: string[]): void {
    const records = entries
      .filter(({ state, operation }) => (state === "unsent" || state === "rejected") && belongsInOutbox(operation))
      .filter(({ hasUnknownOwner }) => !hasUnknownOwner)
      .map(({ operation, time, error, isUnconfirmed }) => ({ operation, time, error, isUnconfirmed }));
    if (!this.#address || (records.length === 0 && deletedOpIds.length === 0)) return;
    this.#outboxWrites = Promise.all([this.#outboxWrites, updateOutbox(this.#address, records, deletedOpIds)]);
  }
}

/** A claim on tools and a checkpoint of a running answer matter only while their page is open. */
function belongsInOutbox(operation: Operation): boolean {
  return operation.type !== "claimTools" && !isCheckpoint(operation);
}

export function isCheckpoint(operation: Operation): boolean {
  return operation.type === "writeAnswer" && operation.message.status === "streaming";
}

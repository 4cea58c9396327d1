// Keeps a chat in a `ChatStorage`. Such a storage knows nothing of operations, so a push does a server's work in the
// page: under a lock, it loads the chat, applies the operations, and saves the messages that they changed.
import { applyOperation } from "../message/apply-operation.ts";
import { ChatOverlay } from "../message/chat-state.ts";
import type { Operation } from "../message/operations.ts";
import type { SavedChat, SavedMessage } from "../message/saved.ts";
import type { ChatChanges, OperationResult } from "../message/sync-protocol.ts";
import { withDeadline } from "../utils/timeout.ts";
import type { PersistenceController } from "./controller.ts";
import { isCheckpoint } from "./pending-operations.ts";
import { withChatLock } from "./storage-lock.ts";
import { createChange, isSameCopy, isStored, withoutLargestMessage } from "./storage-changes.ts";
import { StorageTurnSync } from "./storage-turn-sync.ts";
import {
  UnreadableChatError,
  type PullResult,
  type PushResult,
  type Strategy,
  type StrategyListener,
} from "./strategy.ts";
import type { TurnSync } from "./turn-sync.ts";
import type { ChatChange, ChatDeletion, ChatStorage } from "./types.ts";
import { findChatProblem } from "./validate-chat.ts";

const LOAD_TIMEOUT_MS = 5000;
const SAVE_TIMEOUT_MS = 20_000;

/** One call of `save`, with the results of its operations and the messages that it leaves for later. */
type Save = { change: ChatChange; results: Map<string, OperationResult>; heldBack: SavedMessage[] };

/** A storage that is merely slow gets more time with each failure. */
function extendTimeout(ms: number, failures: number): number {
  return ms * 2 ** Math.min(failures, 4);
}

export class StorageStrategy implements Strategy {
  readonly isServer = false;
  readonly #storage: ChatStorage;
  readonly #chatId: string;
  /** The chat as it was last loaded or saved. */
  #messages = new Map<string, SavedMessage>();
  #leafId: string | null = null;
  #exists = false;
  #version = 0;
  /** The messages that have changed since the controller was last told. */
  readonly #unreportedIds = new Set<string>();
  /** The messages saved since the last load. If the chat was deleted meanwhile, these saves brought them back. */
  readonly #idsSavedSinceLoad = new Set<string>();
  /** Messages that are not stored as they should be, because the storage refused one of them. */
  readonly #heldBack = new Map<string, SavedMessage>();
  /** Saves that are running, or whose outcome is unknown, with the operations in them. */
  #uncertainSaves: Save[] = [];
  /** How many saves in a row a later load has shown not to be stored. */
  #refusedSaveCount = 0;
  /** The results of operations whose save reported no success, and turned out to be stored. */
  readonly #recoveredResults = new Map<string, OperationResult>();
  #lastChange: ChatChange | undefined;
  /** The `updatedAt` of the last load, and of each save since. */
  readonly #seenTimes = new Set<number>();
  #isDeletionReported = false;
  #wasSavingAtDeletion = false;
  #hasUnreportedDeletion = false;
  #ownDeletionCount = 0;

  constructor(storage: ChatStorage, chatId: string) {
    this.#storage = storage;
    this.#chatId = chatId;
  }

  createTurnSync(controller: PersistenceController): TurnSync {
    return new StorageTurnSync(controller, this.#storage);
  }

  async pull(_since: unknown, failures: number): Promise<PullResult> {
    await this.#load(failures);
    return { scope: "", chat: this.#takeChanges() };
  }

  push(operations: Operation[], { failures }: { failures: number }): Promise<PushResult> {
    return withChatLock(this.#storage, this.#chatId, async () => {
      // Loading the whole chat for each checkpoint would make an answer's cost grow with the chat.
      const isOnlyCheckpoint =
        this.#exists && failures === 0 && operations.length > 0 && operations.every(isCheckpoint);
      if (!isOnlyCheckpoint) await this.#load(failures);
      if (this.#hasUnreportedDeletion) return { results: [], chat: this.#takeChanges() };
      // The pull that follows a report of a deletion decides which operations go with the chat.
      if (this.#isDeletionReported) return { results: [] };

      const { overlay, results } = this.#apply(operations);
      const error = await this.#save(overlay, results, failures);
      this.#recoveredResults.clear();
      // The chat does not exist if nothing was saved, which is not the same as having been deleted.
      return { results: [...results], error, chat: this.#exists ? this.#takeChanges() : undefined };
    });
  }

  pushBeforeLeaving(operations: Operation[]): void {
    if (this.#isDeletionReported) return;
    const { overlay, results } = this.#apply(operations);
    const change = this.#createChange(overlay);
    if (!change) return;
    // If the page comes back from the back-forward cache, its next load finds out whether this was stored.
    this.#uncertainSaves.push({ change, results, heldBack: [] });
    const save = async () => this.#storage.save(change, { leaving: true });
    save().catch(() => {});
  }

  subscribe(listener: StrategyListener): () => void {
    return this.#storage.subscribe?.((report) => this.#handleReport(report, listener)) ?? (() => {});
  }

  #handleReport(report: ChatChange | ChatDeletion, listener: StrategyListener): void {
    if (report.id !== this.#chatId) return;
    if ("deleted" in report) {
      if (this.#ownDeletionCount > 0) {
        this.#ownDeletionCount--;
        return;
      }
      this.#isDeletionReported = true;
      this.#wasSavingAtDeletion = this.#uncertainSaves.length > 0;
      listener.onDeletion();
      return;
    }
    if (findChatProblem(report)) return;

    // Most reports are of this page's own saves, and can be late.
    const ownCopies = new Map(
      this.#uncertainSaves.flatMap(({ change }) => change.messages.map((saved) => [saved.message.id, saved])),
    );
    const isKnown = (saved: SavedMessage) => {
      const known = this.#messages.get(saved.message.id);
      const isOlder = known !== undefined && known.createdAt === saved.createdAt && known.revision > saved.revision;
      return isOlder || isSameCopy(known, saved) || isSameCopy(ownCopies.get(saved.message.id), saved);
    };
    const newer = report.messages.filter((saved) => !isKnown(saved));
    const hasRemovals = report.removed.some((id) => this.#messages.has(id));
    if (newer.length === 0 && !hasRemovals) return;

    const isRunning = ({ message }: SavedMessage) =>
      message.status === "streaming" && this.#messages.get(message.id)?.message.status === "streaming";
    if (hasRemovals || !newer.every(isRunning)) {
      listener.onChange();
      return;
    }
    // Another tab's checkpoint is taken from the report, so that following it costs no load of the whole chat.
    for (const saved of newer) this.#set(saved.message.id, saved);
    listener.onChange(this.#describeChanges(newer.map(({ message }) => message.id)));
  }

  async #load(failures: number): Promise<void> {
    const wasDeletionReported = this.#isDeletionReported;
    const timeoutMs = extendTimeout(LOAD_TIMEOUT_MS, failures);
    let stored = await withDeadline(timeoutMs, "The storage", () => this.#storage.load(this.#chatId));
    const problem = stored && findChatProblem(stored);
    if (problem) throw new UnreadableChatError(problem);

    if (stored && !wasDeletionReported && this.#isStaleRead(stored)) return;
    this.#seenTimes.clear();
    if (stored) this.#seenTimes.add(stored.updatedAt);
    this.#lastChange = undefined;

    this.#resolveUncertainSaves(stored);
    if (stored && this.#isLeftOverFromDeletion(stored, wasDeletionReported))
      stored = await this.#removeLeftovers(stored);
    else if (!stored && (this.#exists || wasDeletionReported)) this.#handleDeletion();
    if (wasDeletionReported) this.#isDeletionReported = false;
    this.#idsSavedSinceLoad.clear();

    const loaded = new Map([
      ...(stored?.messages.map((saved) => [saved.message.id, saved] as const) ?? []),
      ...this.#heldBack,
    ]);
    for (const id of this.#messages.keys()) {
      if (!loaded.has(id)) this.#set(id, undefined);
    }
    for (const [id, saved] of loaded) {
      if (!isSameCopy(this.#messages.get(id), saved)) this.#set(id, saved);
    }
    this.#exists = stored !== undefined && stored !== null;
    this.#leafId = stored?.leafId ?? null;
  }

  #resolveUncertainSaves(stored: SavedChat | null | undefined): void {
    for (const save of this.#uncertainSaves.splice(0)) {
      if (!stored || !isStored(save.change, stored)) {
        this.#refusedSaveCount++;
        continue;
      }
      this.#handleSaveStored(save);
      for (const [opId, result] of save.results) this.#recoveredResults.set(opId, result);
    }
  }

  #handleSaveStored({ heldBack }: Save): void {
    this.#refusedSaveCount = 0;
    this.#heldBack.clear();
    for (const saved of heldBack) this.#heldBack.set(saved.message.id, saved);
  }

  /** Whether a storage has returned the chat as it was before this page's last save, as a cache or a replica can. */
  #isStaleRead(stored: SavedChat): boolean {
    const change = this.#lastChange;
    if (!change || stored.updatedAt === change.updatedAt) return false;
    return this.#seenTimes.has(stored.updatedAt) && !isStored(change, stored);
  }

  /** Whether the chat was deleted while this page was saving, so that all it still has of it is what those saves wrote. */
  #isLeftOverFromDeletion({ messages }: SavedChat, wasDeletionReported: boolean): boolean {
    const storedIds = new Set(messages.map(({ message }) => message.id));
    const survivors = messages.filter(({ message }) => this.#isKnownId(message.id));
    const hasLostMessages = [...this.#messages.keys()].some((id) => !storedIds.has(id) && !this.#heldBack.has(id));
    if (!survivors.every(({ message }) => this.#idsSavedSinceLoad.has(message.id))) return false;
    if (!hasLostMessages) return wasDeletionReported && this.#wasSavingAtDeletion;
    return wasDeletionReported || survivors.some(({ parentId }) => parentId !== null && !storedIds.has(parentId));
  }

  #isKnownId(id: string): boolean {
    return this.#messages.has(id) || this.#idsSavedSinceLoad.has(id);
  }

  /** Returns what remains, which is a new chat that another tab has begun under the same id, if any. */
  async #removeLeftovers(stored: SavedChat): Promise<SavedChat | undefined> {
    const messages = stored.messages.filter(({ message }) => !this.#isKnownId(message.id));
    const removed = stored.messages.map(({ message }) => message.id).filter((id) => this.#isKnownId(id));
    const remaining = { ...stored, messages, leafId: messages.at(-1)?.message.id ?? null };
    if (messages.length === 0) this.#ownDeletionCount++;
    try {
      await withDeadline(SAVE_TIMEOUT_MS, "The storage", async () => {
        if (messages.length === 0) await this.#storage.delete(this.#chatId);
        else if (removed.length > 0) await this.#storage.save({ ...remaining, messages: [], removed });
      });
    } catch (thrown) {
      this.#ownDeletionCount = 0;
      throw thrown;
    }
    this.#handleDeletion();
    return messages.length > 0 ? remaining : undefined;
  }

  #handleDeletion(): void {
    this.#hasUnreportedDeletion = true;
    this.#messages = new Map();
    this.#heldBack.clear();
    this.#recoveredResults.clear();
  }

  #apply(operations: Operation[]): { overlay: ChatOverlay; results: Map<string, OperationResult> } {
    const overlay = new ChatOverlay(this.#messages, this.#leafId);
    const results = new Map<string, OperationResult>();
    for (const operation of operations) {
      const recovered = this.#recoveredResults.get(operation.opId);
      const rejected = recovered ? undefined : applyOperation(overlay, operation);
      // The changes that the push returns have every operation, so any version up to theirs will do.
      results.set(operation.opId, recovered ?? (rejected ? { rejected } : { version: 0 }));
    }
    for (const [id, saved] of this.#heldBack) {
      if (!overlay.changes.has(id)) overlay.changes.set(id, saved);
    }
    return { overlay, results };
  }

  #createChange(overlay: ChatOverlay): ChatChange | undefined {
    const hasChanges = [...overlay.changes].some(([id, node]) => node !== undefined || this.#messages.has(id));
    const hasNewLeaf = this.#exists && overlay.leafId !== this.#leafId;
    return hasChanges || hasNewLeaf ? createChange(this.#chatId, overlay) : undefined;
  }

  /** Saves the overlay. Returns an error if that succeeded only by holding a message back. */
  async #save(overlay: ChatOverlay, results: Map<string, OperationResult>, failures: number): Promise<unknown> {
    const whole = this.#createChange(overlay);
    if (!whole) return undefined;
    // One message that a storage cannot take must not keep the others from being saved.
    const isSecondRefusal = this.#refusedSaveCount > 0 && this.#refusedSaveCount % 2 === 0;
    const reduced = isSecondRefusal ? withoutLargestMessage(whole, this.#messages, this.#heldBack) : undefined;
    const change = reduced?.change ?? whole;

    const save = { change, results, heldBack: reduced?.heldBack ?? [] };
    this.#uncertainSaves.push(save);
    for (const { message } of change.messages) this.#idsSavedSinceLoad.add(message.id);
    await withDeadline(extendTimeout(SAVE_TIMEOUT_MS, failures), "The storage", () => this.#storage.save(change));
    this.#uncertainSaves = this.#uncertainSaves.filter((other) => other !== save);

    for (const id of whole.removed) this.#set(id, undefined);
    for (const saved of whole.messages) this.#set(saved.message.id, saved);
    this.#handleSaveStored(save);
    this.#leafId = whole.leafId;
    this.#exists = true;
    this.#lastChange = change;
    this.#seenTimes.add(change.updatedAt);
    if (!reduced) return undefined;
    // The earlier failures may have had nothing to do with that message.
    return this.#save(this.#apply([]).overlay, new Map(), 0).catch((thrown: unknown) => thrown);
  }

  #set(id: string, saved: SavedMessage | undefined): void {
    if (saved) this.#messages.set(id, saved);
    else this.#messages.delete(id);
    this.#unreportedIds.add(id);
  }

  #takeChanges(): ChatChanges | null {
    const wasDeleted = this.#hasUnreportedDeletion;
    this.#hasUnreportedDeletion = false;
    if (wasDeleted || !this.#exists) return null;
    const ids = [...this.#unreportedIds];
    this.#unreportedIds.clear();
    return this.#describeChanges(ids);
  }

  #describeChanges(ids: string[]): ChatChanges {
    this.#version++;
    return {
      cursor: { generation: "", version: this.#version, etag: "" },
      isComplete: false,
      leafId: this.#leafId,
      leases: [],
      removed: ids.filter((id) => !this.#messages.has(id)),
      messages: ids.flatMap((id) => this.#messages.get(id) ?? []),
    };
  }
}

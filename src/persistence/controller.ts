// Keeps one chat in step with the place where it is stored. The page shows the confirmed copy with its own pending
// operations applied on top. The controller pushes those operations in order, pulls what others have changed, and retries
// until both succeed. Its strategy does the calls, and its `TurnSync` the part that concerns answers.
import { applyOperation } from "../message/apply-operation.ts";
import type { Operation } from "../message/operations.ts";
import { MAX_OPERATIONS, type ChatChanges } from "../message/sync-protocol.ts";
import { createRandomId } from "../utils/random-id.ts";
import { raceTimeout } from "../utils/timeout.ts";
import { ConfirmedChat } from "./confirmed-chat.ts";
import { createStorageError, isFinalRefusal, isWrongScope } from "./errors.ts";
import type { LoadState, PersistenceHost } from "./host.ts";
import { watchPage } from "./page-events.ts";
import { isCheckpoint, PendingOperations, type PendingOperation } from "./pending-operations.ts";
import { expireOldOperations, rebaseAfterDeletion, rejectOperation, rejectOperationsOfUnknownOwner } from "./rejections.ts";
import { RetryQueue, type Job } from "./retry-queue.ts";
import { getScope, type StorageScope } from "./scope.ts";
import { toStorable } from "./storable.ts";
import { StorageStrategy } from "./storage-strategy.ts";
import { getExtras, UnreadableChatError, type PushResult, type Strategy } from "./strategy.ts";
import type { TurnSync } from "./turn-sync.ts";
import type { ChatStorage } from "./types.ts";

const FLUSH_TIMEOUT_MS = 1000;
const REFETCH_TIMEOUT_MS = 3000;
/** A browser's IndexedDB can hang, and must not keep a message from the server. */
const OUTBOX_TIMEOUT_MS = 1000;

export class PersistenceController {
  readonly chatId: string;
  readonly host: PersistenceHost;
  readonly strategy: Strategy;
  readonly turns: TurnSync;
  readonly confirmed: ConfirmedChat = new ConfirmedChat();
  readonly pending: PendingOperations = new PendingOperations();
  loadState: LoadState = "not started";
  /** The user whose chat this is, once the storage has said so. */
  scope: string | undefined;
  /** Whether the chat must not be shown, because it is unknown whether its user is still signed in. */
  isSuspended = false;

  readonly #sharedScope: StorageScope;
  readonly #queue = new RetryQueue(() => this.#getNextJob());
  /** Adds the initial messages. It is pushed only with the first change, so that a mere visit saves no chat. */
  #initialOperation: Operation | undefined;
  /** An urgent pull goes before any push, which would be pointless if the chat is deleted or its user has changed. */
  #pullNeed: "none" | "after pushes" | "urgent" = "none";
  /** Counts the acknowledged pushes. A pull during which it changes may have read an older chat, and is repeated. */
  #acknowledgedCount = 0;
  /** Operations up to this time were made before the user deleted the chat, and go with it. */
  #deletionTime: number | undefined;
  /** After a refusal, this many operations are pushed one by one, to find the one at fault. */
  #singlePushCount = 0;
  #hasPartialSave = false;
  #isWatched = false;
  #isLeaving = false;
  #stopWatching: (() => void) | undefined;

  constructor(chatId: string, getStorage: () => ChatStorage, host: PersistenceHost) {
    const storage = getStorage();
    this.chatId = chatId;
    this.host = host;
    this.strategy = getExtras(storage).createStrategy?.(chatId, getStorage) ?? new StorageStrategy(storage, chatId);
    this.turns = this.strategy.createTurnSync(this);
    this.#sharedScope = getScope(storage);
  }

  /** Whether any change waits to be stored. The checkpoints of a running answer do not count. */
  get hasUnsavedChanges(): boolean {
    return this.#hasPartialSave || this.pending.unsent.some(({ operation }) => !isCheckpoint(operation));
  }

  get isFailing(): boolean {
    return this.#queue.isFailing;
  }

  get isWatched(): boolean {
    return this.#isWatched;
  }

  get needsPull(): boolean {
    return this.#pullNeed !== "none";
  }

  /** Starts loading the chat, unless that has begun. */
  load(): void {
    if (this.loadState !== "not started") return;
    this.loadState = "loading";
    this.#sharedScope.openChatIds.add(this.chatId);
    this.#setOutboxAddress(this.#sharedScope.lastKnown, this.#sharedScope.confirmed !== undefined);
    this.requestPull("urgent");
  }

  /** Whether a queued message may be sent now. */
  canStartTurn(): boolean {
    return !this.#isLeaving && this.turns.canStartTurn();
  }

  setInitialOperation(operation: Operation | undefined): void {
    this.#initialOperation = operation;
  }

  /** Adds an operation that the page has already applied to its tree. */
  add(operation: Operation): PendingOperation {
    this.turns.beforeAdd(operation);
    if (this.loadState === "loaded") this.#keepInitialMessages();
    // Checkpoints came as JSON, and are too frequent to be checked.
    const storable = isCheckpoint(operation) ? operation : toStorable(operation);
    const entry = this.pending.add({ ...storable, generation: this.confirmed.generation || undefined });
    this.#schedule();
    return entry;
  }

  /** Drops the entry of a rejected message that the user takes back. Returns whether there was one. */
  dismissRejected(messageId: string): boolean {
    const isMatch = ({ state, operation }: PendingOperation) =>
      state === "rejected" && "message" in operation && operation.message.id === messageId;
    const wasRejected = this.pending.all.some(isMatch);
    this.pending.remove(isMatch);
    return wasRejected;
  }

  /** Resolves with whether an unsent operation is applied. */
  whenSettled(entry: PendingOperation): Promise<boolean> {
    this.#queue.scheduleNow();
    return new Promise((resolve) => {
      entry.onSettled = resolve;
    });
  }

  /** Resolves once the outbox has the operations so far, so that none is sent before it could be sent again. */
  async whenInOutbox(): Promise<void> {
    if (this.#sharedScope.localName !== undefined) await raceTimeout(this.pending.outboxWrites, OUTBOX_TIMEOUT_MS);
  }

  /** Pushes now. Resolves after that succeeds, fails or times out. Never rejects. */
  flush(): Promise<void> {
    this.#queue.scheduleNow();
    return this.#queue.whenSettled(FLUSH_TIMEOUT_MS);
  }

  /** Pulls now. Resolves after that succeeds, fails or times out. Never rejects. */
  refetch(): Promise<void> {
    this.requestPull();
    this.#queue.scheduleNow();
    return this.#queue.whenSettled(REFETCH_TIMEOUT_MS);
  }

  requestPull(need: "after pushes" | "urgent" = "after pushes"): void {
    if (this.loadState === "not started") return;
    if (this.#pullNeed !== "urgent") this.#pullNeed = need;
    this.#queue.schedule();
  }

  /** Says that a job may have become possible. */
  wake(): void {
    this.#queue.schedule();
  }

  /** Hides the chat until the server confirms that the same user is still signed in. */
  suspend(): void {
    if (this.strategy.isServer && this.scope !== undefined) this.host.change(() => this.#setSuspended());
  }

  #setSuspended(): void {
    this.isSuspended = true;
  }

  /** Follows page events and other tabs while the chat is watched, or has changes to send. */
  setWatched(isWatched: boolean, isRunning: boolean): void {
    const wasWatched = this.#isWatched;
    this.#isWatched = isWatched;
    this.#sharedScope.setRunning(this.chatId, isRunning);
    // Others may have changed the chat while nobody watched.
    const missedChanges = !wasWatched && (this.#stopWatching === undefined || this.isSuspended);
    if (isWatched && missedChanges && this.loadState === "loaded" && (!isRunning || this.isSuspended)) {
      this.requestPull(this.isSuspended ? "urgent" : "after pushes");
      this.#queue.scheduleNow();
    }
    const shouldListen = isWatched || this.pending.unsent.length > 0;
    if (shouldListen) this.#stopWatching ??= this.#listen();
    else {
      this.#stopWatching?.();
      this.#stopWatching = undefined;
    }
  }

  #listen(): () => void {
    const stopPage = watchPage({
      onActive: () => {
        if (this.strategy.isServer || this.#isLeaving || this.#sharedScope.localName !== undefined) this.requestPull();
        this.#isLeaving = false;
        this.#queue.scheduleNow();
      },
      // A phone may end a hidden page with no further event.
      onHidden: () => {
        this.turns.saveProgress();
        this.#queue.scheduleNow();
      },
      onLeave: () => {
        this.turns.saveProgress();
        this.#isLeaving = true;
        this.#schedule();
      },
    });
    const stopStorage = this.strategy.subscribe({
      onChange: (changes) => {
        if (changes && this.loadState === "loaded") this.#update(() => this.#applyChanges(changes));
        else this.requestPull();
      },
      onDeletion: () => {
        this.#deletionTime = this.pending.latestTime;
        if (this.loadState === "unreadable") this.loadState = "failed";
        this.requestPull("urgent");
        this.#queue.scheduleNow();
      },
    });
    const stopScope = this.#sharedScope.subscribe(() => {
      const { confirmed } = this.#sharedScope;
      if (confirmed === this.#seenSharedScope) return;
      this.#seenSharedScope = confirmed;
      if (confirmed === undefined || this.scope === undefined || confirmed === this.scope) return;
      this.suspend();
      this.requestPull("urgent");
      this.#queue.scheduleNow();
    });
    return () => {
      for (const stop of [stopPage, stopStorage, stopScope]) stop();
    };
  }

  #seenSharedScope: string | undefined;

  #schedule(): void {
    if (!this.#isLeaving) {
      this.#queue.schedule();
      return;
    }
    const operations = this.turns.selectPushable(this.pending.unsent, true).map(({ operation }) => operation);
    if (this.loadState !== "loaded" || this.scope === undefined || operations.length === 0) return;
    this.strategy.pushBeforeLeaving(operations, this.scope);
  }

  #getNextJob(): Job | undefined {
    if (this.loadState === "not started" || this.loadState === "unreadable" || this.#isLeaving) return undefined;
    const pull: Job = (failures) => this.#pull(failures);
    if (this.loadState !== "loaded" || this.#pullNeed === "urgent") return pull;
    const hasPush = this.#hasPartialSave || this.turns.selectPushable(this.pending.unsent, false).length > 0;
    if (hasPush) return (failures) => this.#push(failures);
    return this.needsPull ? pull : this.turns.getIdleJob();
  }

  async #pull(failures: number): Promise<void> {
    const need = this.#pullNeed;
    const acknowledgedCount = this.#acknowledgedCount;
    const deletionTime = this.#deletionTime;
    const startTime = this.pending.latestTime;
    this.#pullNeed = "none";
    try {
      const { scope, chat } = await this.strategy.pull(this.confirmed.cursor, failures);
      const isStale = this.strategy.isServer && acknowledgedCount !== this.#acknowledgedCount && scope === this.scope;
      if (isStale || chat?.hasMore) this.requestPull(need === "urgent" ? need : "after pushes");
      if (isStale) return;
      if (scope !== this.scope) this.#changeScope(scope);
      if (this.#sharedScope.confirmed === undefined) this.#sharedScope.confirm(scope);
      await this.#restoreOutbox();
      if (this.strategy.isServer && acknowledgedCount !== this.#acknowledgedCount) {
        this.requestPull();
        return;
      }
      this.#update(() => {
        this.#applyPull(chat, deletionTime);
        this.turns.handlePulled(startTime);
      });
    } catch (thrown) {
      this.#handlePullFailure(thrown, need);
    }
  }

  #handlePullFailure(thrown: unknown, need: "none" | "after pushes" | "urgent"): void {
    const wasLoading = this.loadState === "loading";
    const isUnreadable = thrown instanceof UnreadableChatError;
    if (isUnreadable) this.loadState = "unreadable";
    else if (wasLoading) this.loadState = "failed";
    else if (this.#pullNeed !== "urgent") this.#pullNeed = need === "urgent" ? need : "after pushes";

    const isOpen = this.loadState === "loaded" && !this.isSuspended;
    // A refetch that fails does not matter to the user unless something is waiting for it.
    const isNoticeable = !isOpen || this.hasUnsavedChanges || this.host.getRunningAnswer() !== undefined;
    this.host.change(() => {
      if (isNoticeable) this.host.onError(createStorageError(isOpen ? "saved" : "opened", thrown));
      if (wasLoading) this.host.onLoaded(false);
    });
    if (!isUnreadable) throw thrown;
  }

  #changeScope(scope: string): void {
    const isOtherUser = this.scope !== undefined;
    if (isOtherUser) {
      this.pending.detach();
      this.confirmed.clear();
      this.#initialOperation = undefined;
      this.loadState = "loading";
      this.#update(() => this.host.onReset());
    }
    const guess = this.pending.scope;
    if (guess !== undefined && guess !== scope) this.#update(() => rejectOperationsOfUnknownOwner(this));
    this.scope = scope;
    this.#setOutboxAddress(scope, true);
    this.#sharedScope.confirm(scope);
  }

  #setOutboxAddress(scope: string | undefined, isConfirmed: boolean): void {
    const name = this.#sharedScope.localName;
    const address = name === undefined || scope === undefined ? undefined : { name, scope, chatId: this.chatId };
    this.pending.setAddress(address, isConfirmed);
  }

  async #restoreOutbox(): Promise<void> {
    if (this.#sharedScope.localName !== undefined) await raceTimeout(this.pending.restore(), OUTBOX_TIMEOUT_MS);
  }

  #applyPull(chat: ChatChanges | null, deletionTime: number | undefined): void {
    const { generation } = this.confirmed;
    const wasDeleted = generation !== undefined && generation !== chat?.cursor.generation;
    // A chat that the user deletes before its first message was stored must not be created by that message.
    const wasNeverStored = !chat && deletionTime !== undefined && this.strategy.isServer;
    if (wasDeleted || wasNeverStored) this.#handleDeletion(deletionTime);
    if (deletionTime === this.#deletionTime) this.#deletionTime = undefined;
    if (chat) this.#applyChanges(chat);
    // The reply to a repeated push can acknowledge an operation whose chat has since been deleted.
    if (this.strategy.isServer && !chat?.hasMore) this.pending.remove(({ state }) => state === "acknowledged");
    expireOldOperations(this);

    this.isSuspended = false;
    if (!this.#hasPartialSave && this.turns.selectPushable(this.pending.unsent, false).length === 0)
      this.host.onError(null);
    if (this.loadState === "loaded") return;
    this.loadState = "loaded";
    // An earlier page has already added its own initial messages.
    if (this.pending.all.some(({ isRestored }) => isRestored)) this.#initialOperation = undefined;
    if (this.pending.unsent.length > 0) this.#keepInitialMessages();
    this.#hasJustLoaded = true;
    this.host.onError(null);
  }

  #hasJustLoaded = false;

  #handleDeletion(deletionTime: number | undefined): void {
    this.confirmed.clear();
    this.#initialOperation = undefined;
    this.#hasPartialSave = false;
    this.host.onReset();
    rebaseAfterDeletion(this, deletionTime);
    // Another tab may have begun a new chat under the same id, which a storage reports with the next pull.
    if (!this.strategy.isServer) this.requestPull();
  }

  #applyChanges(changes: ChatChanges): void {
    this.confirmed.applyChanges(changes);
    this.#initialOperation = undefined;
    this.#dropConfirmedOperations();
  }

  #dropConfirmedOperations(): void {
    const confirmedVersion = this.confirmed.cursor?.version ?? 0;
    this.pending.remove(({ state, version = 0 }) => state === "acknowledged" && version <= confirmedVersion);
  }

  #keepInitialMessages(): void {
    if (this.#initialOperation)
      this.pending.addFirst({ ...toStorable(this.#initialOperation), opId: createRandomId() });
    this.#initialOperation = undefined;
  }

  async #push(failures: number): Promise<void> {
    // A storage cannot tell a repeated operation from a new one, so check that its own page has not pushed it by now.
    if (failures > 0 && this.pending.unsent.some(({ isRestored }) => isRestored)) await this.#restoreOutbox();
    await this.whenInOutbox();
    this.#update(() => expireOldOperations(this));
    const { scope, strategy } = this;
    const maxCount = this.#singlePushCount > 0 ? 1 : MAX_OPERATIONS;
    const pushable = this.turns.selectPushable(this.pending.unsent, false);
    const entries = strategy.isServer ? pushable.slice(0, maxCount) : pushable;
    if (scope === undefined || (entries.length === 0 && !this.#hasPartialSave)) return;

    const since = this.confirmed.cursor;
    const operations = entries.map(({ operation }) => operation);
    let result: PushResult;
    try {
      result = await strategy.push(operations, { scope, since, failures });
    } catch (thrown) {
      this.#handlePushFailure(thrown, entries);
      return;
    }
    this.#singlePushCount = Math.max(0, this.#singlePushCount - 1);
    this.#hasPartialSave = result.error !== undefined;
    this.acknowledge(operations, since === this.confirmed.cursor ? result : { ...result, cursor: undefined });
    if (result.error !== undefined) throw result.error;
  }

  #handlePushFailure(thrown: unknown, entries: PendingOperation[]): void {
    const [entry] = entries;
    if (isWrongScope(thrown)) {
      this.requestPull("urgent");
    } else if (entry && this.strategy.isServer && isFinalRefusal(thrown)) {
      this.#singlePushCount = entries.length > 1 ? entries.length : Math.max(0, this.#singlePushCount - 1);
      if (entries.length === 1) this.#update(() => rejectOperation(this, entry, "limit", thrown));
      return;
    }
    if (thrown instanceof UnreadableChatError) this.loadState = "unreadable";
    this.host.change(() => this.host.onError(createStorageError("saved", thrown)));
    throw thrown;
  }

  /** Takes in the reply to a push of `operations`, whether it was made here or in a turn's request. */
  acknowledge(operations: Operation[], { results, generation, cursor, chat, error }: PushResult): void {
    this.#acknowledgedCount++;
    this.#update(() => {
      if (chat === null) this.#handleDeletion(this.#deletionTime);
      const resultsById = new Map(results);
      // An operation that was restored from the outbox may be of an earlier generation than the one that is open.
      const isDeleted = operations.some(({ opId, generation: ownGeneration }) => {
        const result = resultsById.get(opId);
        return (
          result && "rejected" in result && result.rejected === "deleted" && ownGeneration === this.confirmed.generation
        );
      });
      if (isDeleted) this.#handleDeletion(this.#deletionTime);

      for (const entry of this.pending.unsent) {
        const result = resultsById.get(entry.operation.opId);
        if (!result || entry.state !== "unsent") continue;
        if ("version" in result) this.pending.acknowledge(entry, result.version);
        else rejectOperation(this, entry, result.rejected, result.error);
      }
      this.confirmed.generation ??= generation;
      if (cursor) this.confirmed.applyOperations(operations, cursor);
      if (chat) this.#applyChanges(chat);
      this.#dropConfirmedOperations();
      this.host.onError(error === undefined ? null : createStorageError("saved", error));
      if (this.strategy.isServer && !cursor) this.requestPull();
    });
    this.strategy.announceChange?.();
    this.#queue.schedule();
  }

  /** Runs `work`, and then shows the confirmed chat with the pending operations applied. */
  #update(work: () => void): void {
    this.host.change(() => {
      work();
      const overlay = this.confirmed.createOverlay();
      if (this.#initialOperation) applyOperation(overlay, this.#initialOperation);
      this.pending.applyTo(overlay);
      const hasJustLoaded = this.#hasJustLoaded;
      this.#hasJustLoaded = false;
      const changedIds = [...this.confirmed.changedIds];
      this.confirmed.changedIds.clear();
      this.host.render(overlay, changedIds, hasJustLoaded);
      if (hasJustLoaded) this.host.onLoaded(this.confirmed.cursor !== undefined || this.pending.unsent.length > 0);
    });
  }
}

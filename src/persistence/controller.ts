// Keeps one chat in step with the place where it is stored. The page shows the confirmed copy with its own pending
// operations applied on top. The controller pushes those operations in order, pulls what others have changed, and retries
// until both succeed. Its strategy does the calls, and its `TurnSync` the part that concerns answers.
import { applyOperation } from "../message/apply-operation.ts";
import type { Operation } from "../message/operations.ts";
import type { ChatChanges } from "../message/sync-protocol.ts";
import { createRandomId } from "../utils/random-id.ts";
import { raceTimeout } from "../utils/timeout.ts";
import { ChatWatcher } from "./chat-watcher.ts";
import { ConfirmedChat } from "./confirmed-chat.ts";
import type { LoadState, PersistenceHost } from "./host.ts";
import { isCheckpoint, PendingOperations, type PendingOperation } from "./pending-operations.ts";
import { Puller, type PullPriority } from "./puller.ts";
import { Pusher } from "./pusher.ts";
import { RetryQueue, type Job } from "./retry-queue.ts";
import { getScope, type StorageScope } from "./scope.ts";
import { toStorable } from "./storable.ts";
import { StorageStrategy } from "./storage-strategy.ts";
import { getExtras, type Strategy } from "./strategy.ts";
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
  readonly storageScope: StorageScope;
  readonly confirmed: ConfirmedChat = new ConfirmedChat();
  readonly pending: PendingOperations = new PendingOperations();
  readonly puller: Puller = new Puller(this);
  readonly pusher: Pusher = new Pusher(this);
  readonly watcher: ChatWatcher = new ChatWatcher(this);
  loadState: LoadState = "not started";
  /** The user whose chat this is, once the storage has said so. */
  scope: string | undefined;
  /** Whether the chat must not be shown, because it is unknown whether its user is still signed in. */
  isSuspended = false;

  readonly #queue = new RetryQueue(() => this.#getNextJob());
  /** Adds the initial messages. It is pushed only with the first change, so that a mere visit saves no chat. */
  #initialOperation: Operation | undefined;

  constructor(chatId: string, getStorage: () => ChatStorage, host: PersistenceHost) {
    const storage = getStorage();
    this.chatId = chatId;
    this.host = host;
    this.strategy = getExtras(storage).createStrategy?.(chatId, getStorage) ?? new StorageStrategy(storage, chatId);
    this.turns = this.strategy.createTurnSync(this);
    this.storageScope = getScope(storage);
  }

  /** Whether any change waits to be stored. The checkpoints of a running answer do not count. */
  get hasUnsavedChanges(): boolean {
    return this.pusher.hasPartialSave || this.pending.unsent.some(({ operation }) => !isCheckpoint(operation));
  }

  get isFailing(): boolean {
    return this.#queue.isFailing;
  }

  /** Starts loading the chat, unless that has begun. */
  load(): void {
    if (this.loadState !== "not started") return;
    this.loadState = "loading";
    this.storageScope.openChatIds.add(this.chatId);
    this.setOutboxScope(this.storageScope.lastKnown);
    this.requestPull("urgent");
  }

  /** Whether a queued message may be sent now. */
  canStartTurn(): boolean {
    return !this.watcher.isPageLeaving && this.turns.canStartTurn();
  }

  setInitialOperation(operation: Operation | undefined): void {
    this.#initialOperation = operation;
  }

  /** Makes the initial messages a change to be saved, ahead of the changes that depend on them. */
  keepInitialMessages(): void {
    if (!this.#initialOperation) return;
    this.pending.addFirst({ ...toStorable(this.#initialOperation), opId: createRandomId() });
    this.#initialOperation = undefined;
  }

  /** Adds an operation that the page has already applied to its tree. */
  add(operation: Operation): PendingOperation {
    this.turns.beforeAdd(operation);
    if (this.loadState === "loaded") this.keepInitialMessages();
    // Checkpoints came as JSON, and are too frequent to be checked.
    const storable = isCheckpoint(operation) ? operation : toStorable(operation);
    const entry = this.pending.add({ ...storable, generation: this.confirmed.generation || undefined });
    if (this.watcher.isPageLeaving) this.pusher.pushBeforeLeaving();
    else this.#queue.schedule();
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

  requestPull(priority: PullPriority = "after pushes"): void {
    if (this.loadState === "not started") return;
    this.puller.request(priority);
    this.#queue.schedule();
  }

  /** Runs the next job, which may have just become possible. After a failure, that waits for the backoff. */
  schedule(): void {
    this.#queue.schedule();
  }

  /** Runs the next job without waiting for the backoff. */
  scheduleNow(): void {
    this.#queue.scheduleNow();
  }

  /** Hides the chat until the server confirms that the same user is still signed in. */
  suspend(): void {
    if (!this.strategy.isServer || this.scope === undefined) return;
    this.pending.expireAddress();
    this.puller.handleSuspension();
    this.host.change(() => {
      this.isSuspended = true;
    });
  }

  /** Keeps the pending operations in this user's outbox. */
  setOutboxScope(scope: string | undefined): void {
    const { localName: name, confirmed } = this.storageScope;
    const address = name === undefined || scope === undefined ? undefined : { name, scope, chatId: this.chatId };
    this.pending.setAddress(address, confirmed !== undefined || this.scope !== undefined);
  }

  /** Resolves once the outbox has the operations so far, so that none is sent before it could be sent again. */
  async whenInOutbox(): Promise<void> {
    if (this.storageScope.localName !== undefined) await raceTimeout(this.pending.outboxWrites, OUTBOX_TIMEOUT_MS);
  }

  /** Takes over the operations that other pages have left in the outbox. */
  async restoreOutbox(): Promise<void> {
    if (this.storageScope.localName === undefined) return;
    const restoring = this.pending.restore().then((hasOtherPagePushed) => {
      if (!hasOtherPagePushed) return;
      this.pusher.acknowledgedCount++;
      this.requestPull();
    });
    await raceTimeout(restoring, OUTBOX_TIMEOUT_MS);
  }

  /** Updates the confirmed copy of the chat. Call it inside `update`. */
  applyChanges(changes: ChatChanges): void {
    this.confirmed.applyChanges(changes);
    this.#initialOperation = undefined;
    this.dropConfirmedOperations();
  }

  dropConfirmedOperations(): void {
    const confirmedVersion = this.confirmed.cursor?.version ?? 0;
    this.pending.remove(({ state, version = 0 }) => state === "acknowledged" && version <= confirmedVersion);
  }

  /** Runs `work`, and then shows the confirmed chat with the pending operations applied. */
  update(work: () => void): void {
    this.host.change(() => {
      const wasLoaded = this.loadState === "loaded";
      work();
      const hasJustLoaded = !wasLoaded && this.loadState === "loaded";
      const overlay = this.confirmed.createOverlay();
      if (this.#initialOperation) applyOperation(overlay, this.#initialOperation);
      this.pending.applyTo(overlay);
      const changedIds = [...this.confirmed.changedIds];
      this.confirmed.changedIds.clear();
      this.host.render(overlay, changedIds, hasJustLoaded);
      if (hasJustLoaded) this.host.onLoaded(this.confirmed.cursor !== undefined || this.pending.unsent.length > 0);
    });
  }

  #getNextJob(): Job | undefined {
    const { loadState, puller, pusher } = this;
    if (loadState === "not started" || loadState === "unreadable" || this.watcher.isPageLeaving) return undefined;
    const pull: Job = (failures) => puller.pull(failures);
    if (loadState !== "loaded" || puller.priority === "urgent") return pull;
    if (pusher.hasWork) return (failures) => pusher.push(failures);
    return puller.priority === undefined ? this.turns.getIdleJob() : pull;
  }
}

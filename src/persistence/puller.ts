// Pulls a chat for its `PersistenceController`, and handles what a pull can reveal: changes, a deletion, or another user.
import type { Operation, Send } from "../message/operations.ts";
import type { ChatChanges } from "../message/sync-protocol.ts";
import { createRandomId } from "../utils/random-id.ts";
import type { PersistenceController } from "./controller.ts";
import { createStorageError } from "./errors.ts";
import { expireOldOperations, rebaseAfterDeletion, rejectOperationsOfUnknownOwner } from "./rejections.ts";
import { UnreadableChatError } from "./strategy.ts";

/** An urgent pull goes before any push, which would be pointless if the chat is deleted or its user has changed. */
export type PullPriority = "after pushes" | "urgent";

export class Puller {
  /** Undefined while no pull is wanted. */
  priority: PullPriority | undefined;
  /** Operations up to this time were made before the user deleted the chat, and go with it. */
  deletionTime: number | undefined;
  readonly #controller: PersistenceController;
  /** Operations after this time were made while the chat was suspended. */
  #suspensionTime = 0;
  /**
   * Whether a pull has failed while the user was unknown. The user may then have changed since an operation was made,
   * whereas the reply to the first pull names the one who made it.
   */
  #hasFailedToConfirmUser = false;

  constructor(controller: PersistenceController) {
    this.#controller = controller;
  }

  request(priority: PullPriority): void {
    if (this.priority !== "urgent") this.priority = priority;
  }

  handleSuspension(): void {
    this.#suspensionTime = this.#controller.pending.latestTime;
    this.#hasFailedToConfirmUser = false;
  }

  /** Returns the messages that have been sent since the chat was last suspended, by whoever is signed in now. */
  getSendsSinceSuspension(): Operation<Send>[] {
    const { unsent } = this.#controller.pending;
    const recent = unsent.filter(({ isUnconfirmed, time }) => isUnconfirmed && time > this.#suspensionTime);
    return recent.flatMap(({ operation }) => (operation.type === "send" ? operation : []));
  }

  async pull(failures: number): Promise<void> {
    const priority = this.priority ?? "after pushes";
    this.priority = undefined;
    try {
      await this.#pullAndApply(priority, failures);
    } catch (thrown) {
      this.#handleFailure(thrown, priority);
    }
  }

  async #pullAndApply(priority: PullPriority, failures: number): Promise<void> {
    const controller = this.#controller;
    const { strategy, pusher, storageScope } = controller;
    const { deletionTime } = this;
    const { acknowledgedCount } = pusher;
    const startTime = controller.pending.latestTime;
    // A turn's request can be acknowledged during the pull, which may then have read an older chat.
    const isStale = () => strategy.isServer && acknowledgedCount !== pusher.acknowledgedCount;

    const { scope, chat } = await strategy.pull(controller.confirmed.cursor, failures);
    if (scope !== controller.scope) this.#changeScope(scope);
    else if (controller.isSuspended) controller.setOutboxScope(scope);
    if (storageScope.confirmed === undefined) storageScope.confirm(scope);
    await controller.restoreOutbox();
    if (isStale() || chat?.hasMore) controller.requestPull(priority);
    if (isStale()) return;
    controller.update(() => {
      this.#apply(chat, deletionTime);
      controller.turns.handlePulled(startTime);
    });
  }

  #handleFailure(thrown: unknown, priority: PullPriority): void {
    const controller = this.#controller;
    const { host } = controller;
    const wasLoading = controller.loadState === "loading";
    const isUnreadable = thrown instanceof UnreadableChatError;
    if (isUnreadable) controller.loadState = "unreadable";
    else if (wasLoading) controller.loadState = "failed";
    else this.request(priority);

    const isOpen = controller.loadState === "loaded" && !controller.isSuspended;
    if (!isOpen) this.#hasFailedToConfirmUser = true;
    // A refetch that fails does not matter to the user unless something is waiting for it.
    const isNoticeable = !isOpen || controller.hasUnsavedChanges || host.getRunningAnswer() !== undefined;
    host.change(() => {
      if (isNoticeable) host.onError(createStorageError(isOpen ? "saved" : "opened", thrown));
      if (wasLoading) host.onLoaded(false);
    });
    if (!isUnreadable) throw thrown;
  }

  #changeScope(scope: string): void {
    const controller = this.#controller;
    const lastUser = controller.scope ?? controller.pending.scope;
    if (controller.scope !== undefined) controller.update(() => this.#removeLastUser());
    if (lastUser !== undefined && lastUser !== scope && this.#hasFailedToConfirmUser) {
      controller.update(() => rejectOperationsOfUnknownOwner(controller));
    }
    this.#hasFailedToConfirmUser = false;
    controller.scope = scope;
    controller.setOutboxScope(scope);
    controller.storageScope.confirm(scope);
  }

  /** Empties the chat for another user. Only the messages that were sent while it was hidden can be theirs. */
  #removeLastUser(): void {
    const controller = this.#controller;
    const { pending } = controller;
    const sends = this.getSendsSinceSuspension();
    pending.remove(({ isUnconfirmed }) => isUnconfirmed === true);
    pending.detach();
    controller.confirmed.clear();
    controller.setInitialOperation(undefined);
    controller.loadState = "loading";
    controller.host.onReset();
    for (const send of sends) controller.add({ ...send, opId: createRandomId(), after: undefined });
  }

  #apply(chat: ChatChanges | null, deletionTime: number | undefined): void {
    const controller = this.#controller;
    const { pending } = controller;
    const { generation } = controller.confirmed;
    const wasDeleted = generation !== undefined && generation !== chat?.cursor.generation;
    // A chat that the user deletes before its first message was stored must not be created by that message.
    const wasNeverStored = !chat && deletionTime !== undefined;
    if (wasDeleted || wasNeverStored) this.handleDeletion(deletionTime);
    if (deletionTime === this.deletionTime) this.deletionTime = undefined;
    if (chat) controller.applyChanges(chat);
    // The pull has all that was acknowledged before it, except what was in a chat that has since been deleted.
    if (!chat?.hasMore) pending.remove(({ state }) => state === "acknowledged");
    expireOldOperations(controller);

    controller.isSuspended = false;
    if (controller.loadState !== "loaded") this.#finishLoad();
    else if (!controller.pusher.hasWork) controller.host.onError(null);
  }

  #finishLoad(): void {
    const controller = this.#controller;
    const { pending } = controller;
    controller.loadState = "loaded";
    // An earlier page has already added its own initial messages.
    if (pending.all.some(({ isRestored }) => isRestored)) controller.setInitialOperation(undefined);
    if (pending.unsent.length > 0) controller.keepInitialMessages();
    controller.host.onError(null);
  }

  /** Empties the chat, which a pull or a push has found deleted. Call it inside `update`. */
  handleDeletion(deletionTime: number | undefined, refusedOpIds: ReadonlySet<string> = new Set()): void {
    const controller = this.#controller;
    controller.confirmed.clear();
    controller.setInitialOperation(undefined);
    controller.pusher.hasPartialSave = false;
    controller.host.onReset();
    rebaseAfterDeletion(controller, deletionTime, refusedOpIds);
    // Another tab may have begun a new chat under the same id, which a storage reports with the next pull.
    if (!controller.strategy.isServer) controller.requestPull();
  }
}

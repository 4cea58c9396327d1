// Pushes a chat's unsent operations for its `PersistenceController`, and settles each by its result.
import type { Operation } from "../message/operations.ts";
import { MAX_OPERATIONS } from "../message/sync-protocol.ts";
import type { PersistenceController } from "./controller.ts";
import { createStorageError, isFinalRefusal, isWrongScope } from "./errors.ts";
import type { PendingOperation } from "./pending-operations.ts";
import { expireOldOperations, rejectOperation } from "./rejections.ts";
import { UnreadableChatError, type PushResult } from "./strategy.ts";

export class Pusher {
  /** Whether the last push had to leave out a message that the storage refused. */
  hasPartialSave = false;
  acknowledgedCount = 0;
  readonly #controller: PersistenceController;
  /** After a refusal, this many operations are pushed one by one, to find the one at fault. */
  #singlePushCount = 0;

  constructor(controller: PersistenceController) {
    this.#controller = controller;
  }

  get hasWork(): boolean {
    const { turns, pending } = this.#controller;
    return this.hasPartialSave || turns.selectPushable(pending.unsent, false).length > 0;
  }

  async push(failures: number): Promise<void> {
    const controller = this.#controller;
    const { strategy, pending, confirmed } = controller;
    // A storage cannot tell a repeated operation from a new one, so check that its own page has not pushed it by now.
    if (failures > 0 && pending.unsent.some(({ isRestored }) => isRestored)) await controller.restoreOutbox();
    await controller.whenInOutbox();
    controller.update(() => expireOldOperations(controller));
    const { scope } = controller;
    if (scope === undefined || !this.hasWork) return;

    const maxCount = this.#singlePushCount > 0 ? 1 : MAX_OPERATIONS;
    const pushable = controller.turns.selectPushable(pending.unsent, false);
    const entries = strategy.isServer ? pushable.slice(0, maxCount) : pushable;
    const operations = entries.map(({ operation }) => operation);
    const since = confirmed.cursor;
    let result: PushResult;
    try {
      result = await strategy.push(operations, { scope, since, failures });
    } catch (thrown) {
      this.#handleFailure(thrown, entries);
      return;
    }
    this.#singlePushCount = Math.max(0, this.#singlePushCount - 1);
    this.hasPartialSave = result.error !== undefined;
    this.acknowledge(operations, since === confirmed.cursor ? result : { ...result, cursor: undefined });
    if (result.error !== undefined) throw result.error;
  }

  /** Starts a push that can outlive the page. */
  pushBeforeLeaving(): void {
    const { turns, pending, strategy, loadState, scope } = this.#controller;
    const operations = turns.selectPushable(pending.unsent, true).map(({ operation }) => operation);
    if (loadState !== "loaded" || scope === undefined || operations.length === 0) return;
    strategy.pushBeforeLeaving(operations, scope);
  }

  #handleFailure(thrown: unknown, entries: PendingOperation[]): void {
    const controller = this.#controller;
    const [entry] = entries;
    if (entry && controller.strategy.isServer && isFinalRefusal(thrown)) {
      this.#singlePushCount = entries.length > 1 ? entries.length : Math.max(0, this.#singlePushCount - 1);
      if (entries.length === 1) controller.update(() => rejectOperation(controller, entry, "limit", thrown));
      return;
    }
    if (isWrongScope(thrown)) controller.requestPull("urgent");
    if (thrown instanceof UnreadableChatError) controller.loadState = "unreadable";
    controller.host.change(() => controller.host.onError(createStorageError("saved", thrown)));
    throw thrown;
  }

  /** Takes in the reply to a push of `operations`, whether it was made here or in a turn's request. */
  acknowledge(operations: Operation[], result: PushResult): void {
    const controller = this.#controller;
    const { confirmed, puller, strategy } = controller;
    const { generation, cursor, chat, error } = result;
    this.acknowledgedCount++;
    controller.update(() => {
      const refusedOpIds = this.#findRefusedForDeletion(operations, result);
      if (chat === null || refusedOpIds.size > 0) puller.handleDeletion(puller.deletionTime, refusedOpIds);
      this.#settleOperations(result);
      confirmed.generation ??= generation;
      if (cursor) confirmed.applyOperations(operations, cursor);
      if (chat) controller.applyChanges(chat);
      controller.dropConfirmedOperations();
      controller.host.onError(error === undefined ? null : createStorageError("saved", error));
      if (strategy.isServer && !cursor) controller.requestPull();
    });
    strategy.announceChange?.();
    controller.schedule();
  }

  /** Returns the ids of the operations that were refused because the open chat has been deleted. */
  #findRefusedForDeletion(operations: Operation[], { results }: PushResult): Set<string> {
    const resultsById = new Map(results);
    // An operation that was restored from the outbox may be of an earlier generation than the one that is open.
    const ofOpenChat = operations.filter(({ generation }) => generation === this.#controller.confirmed.generation);
    const refused = ofOpenChat.filter(({ opId }) => {
      const result = resultsById.get(opId);
      return result !== undefined && "rejected" in result && result.rejected === "deleted";
    });
    return new Set(refused.map(({ opId }) => opId));
  }

  #settleOperations({ results }: PushResult): void {
    const controller = this.#controller;
    const resultsById = new Map(results);
    for (const entry of controller.pending.unsent) {
      const result = resultsById.get(entry.operation.opId);
      if (!result || entry.state !== "unsent") continue;
      if ("version" in result) controller.pending.acknowledge(entry, result.version);
      else rejectOperation(controller, entry, result.rejected, result.error);
    }
  }
}

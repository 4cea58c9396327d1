import type { SavedMessage } from "../message/saved.ts";
import type { ToolCall } from "../message/types.ts";
import { createRandomId } from "../utils/random-id.ts";
import { raceTimeout } from "../utils/timeout.ts";
import { CheckpointThrottle } from "./checkpoint-throttle.ts";
import type { PersistenceController } from "./controller.ts";
import { isCheckpoint, type PendingOperation } from "./pending-operations.ts";
import { setBackgroundTimeout } from "./retry-queue.ts";
import type { AnswerRequest, TurnSync } from "./turn-sync.ts";
import type { ChatStorage } from "./types.ts";

const CHECKPOINT_MS = 1000;
/** How long a page waits for its storage before it sends a message that it has queued itself. */
const OWN_MESSAGE_WAIT_MS = 1000;

type RunningAnswer = { id: string; throttle: CheckpointThrottle; turnId: string | undefined; savedRevision?: number };

/** Saves the answers that the page streams to a `ChatStorage`: checkpoints while one runs, and the whole at its end. */
export class StorageTurnSync implements TurnSync {
  readonly #controller: PersistenceController;
  readonly #claim: (key: string) => ReturnType<NonNullable<ChatStorage["claim"]>> | undefined;
  /** The messages that this page has queued. */
  readonly #ownMessageIds = new Set<string>();
  #running: RunningAnswer | undefined;
  #checkpointTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(controller: PersistenceController, storage: ChatStorage) {
    this.#controller = controller;
    this.#claim = (key) => storage.claim?.(controller.chatId, key);
  }

  handleTurnStarted(id: string): void {
    const turnId = this.#findStart(id)?.operation.opId;
    this.#running = { id, turnId, throttle: new CheckpointThrottle() };
  }

  beginRequest({ answer }: AnswerRequest): () => Promise<undefined> {
    const start = this.#findStart(answer.id);
    const arbitration = start && this.#waitUntilTurnIsOurs(start);
    return async () => {
      // Other tabs, and this one after a reload, need the answer's new stream id to follow it.
      this.saveProgress();
      await arbitration;
      return undefined;
    };
  }

  /** Every tab can see a stored queue. Of those that try to send one of its messages, the storage lets only one. */
  #waitUntilTurnIsOurs(start: PendingOperation): Promise<unknown> | undefined {
    const questionId = start.operation.type === "startTurn" ? start.operation.placement?.parentId : undefined;
    if (typeof questionId !== "string" || !this.#controller.confirmed.messages.get(questionId)?.queued)
      return undefined;
    const settled = this.#controller.whenSettled(start);
    return this.#ownMessageIds.has(questionId) ? raceTimeout(settled, OWN_MESSAGE_WAIT_MS) : settled;
  }

  #findStart(answerId: string): PendingOperation | undefined {
    const { unsent } = this.#controller.pending;
    return unsent.find(({ operation }) => operation.type === "startTurn" && operation.answerId === answerId);
  }

  handleProgress(): void {
    this.#checkpointTimer ??= setBackgroundTimeout(() => {
      this.#checkpointTimer = undefined;
      const answer = this.#findUnsavedAnswer();
      if (answer && this.#running?.throttle.tryAcquire(answer.message)) this.#write(answer);
    }, CHECKPOINT_MS);
  }

  saveProgress(): void {
    const answer = this.#findUnsavedAnswer();
    if (answer) this.#write(answer);
  }

  #findUnsavedAnswer(): SavedMessage | undefined {
    const answer = this.#running && this.#controller.host.getRunningAnswer();
    return answer?.revision === this.#running?.savedRevision ? undefined : answer;
  }

  /** A later copy of an answer makes its unsent checkpoints needless. */
  #write({ message, revision, run }: SavedMessage): PendingOperation {
    const { pending } = this.#controller;
    pending.remove(({ state, operation, onSettled }) => state === "unsent" && isCheckpoint(operation) && !onSettled);
    const turnId = message.status === "streaming" ? this.#running?.turnId : undefined;
    if (this.#running) this.#running.savedRevision = revision;
    return this.#controller.add({ type: "writeAnswer", opId: createRandomId(), message, revision, run, turnId });
  }

  async claimTools(_calls: { call: ToolCall }[], streamId: string | undefined): Promise<boolean | undefined> {
    // No other tab can read an answer that has no stream id.
    return streamId === undefined ? undefined : this.#claim(streamId);
  }

  async saveToolStart(): Promise<void> {
    const answer = this.#controller.host.getRunningAnswer();
    if (!answer) return;
    const entry = this.#write(answer);
    // A chat that could not be loaded has saved nothing, so no other page can find the calls and run them.
    if (this.#controller.loadState === "loaded") await this.#controller.whenSettled(entry);
  }

  handleTurnEnded(answer: SavedMessage | undefined): void {
    clearTimeout(this.#checkpointTimer);
    this.#checkpointTimer = undefined;
    this.#running = undefined;
    if (answer) this.#write(answer);
  }

  beforeAdd(operation: PendingOperation["operation"]): void {
    if (operation.type === "send") this.#ownMessageIds.add(operation.message.id);
  }

  canStartTurn(): boolean {
    return true;
  }

  selectPushable(unsent: PendingOperation[]): PendingOperation[] {
    return unsent;
  }

  // A storage has no leases, and its answers are saved whole, so the other hooks have little or nothing to do.
  handleCallChanged(): void {
    this.handleProgress();
  }

  isAnswerBusy(): boolean {
    return false;
  }

  hasLocalCopy(): boolean {
    return false;
  }

  describePrevious(): object {
    return {};
  }

  getIdleJob(): undefined {
    return undefined;
  }

  isOutOfDate(): boolean {
    return false;
  }

  handleTurnRejected(): void {}
  handleEvent(): void {}
  handleReconnecting(): void {}
  handlePulled(): void {}
  retryNow(): void {}
}

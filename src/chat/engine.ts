import { applyOperation, denyPendingCalls } from "../message/apply-operation.ts";
import type { ChatState } from "../message/chat-state.ts";
import type { AnswerPlacement, OperationBody, StartTurn } from "../message/operations.ts";
import { getText, waitsForUser } from "../message/parts.ts";
import { describeReplacement } from "../message/replace-path.ts";
import type { SavedMessage } from "../message/saved.ts";
import { createTree, type MessageTree } from "../message/tree.ts";
import type { ChatMessage, Outcome } from "../message/types.ts";
import type { PersistenceController } from "../persistence/controller.ts";
import type { AIStreamError } from "../protocol/error.ts";
import { callSafely } from "../utils/listeners.ts";
import { createRandomId } from "../utils/random-id.ts";
import { haveSameItems } from "../utils/same-items.ts";
import { LastOutcome } from "./last-outcome.ts";
import { connectPersistence } from "./persistence-host.ts";
import { createPublisher, type Publisher } from "./publisher.ts";
import { findDueMessage, HELD, OPEN, type DueMessage, type QueueState } from "./queue.ts";
import { findLeaf, findNode, getAnchor, getNode, toChatState } from "./tree-nodes.ts";
import { TurnRunner, type TurnEnd } from "./turn-runner.ts";
import type { RequestMode } from "./turn.ts";
import type { ChatOptions, ChatSnapshot } from "./types.ts";

/** The id under which a chat is stored when it has `storage` and no `id`. */
const DEFAULT_CHAT_ID = "default";

/** For this long after an empty answer was created, its request may still be on its way to the server. */
const RECENT_ANSWER_MS = 60_000;

const NO_MESSAGES: ChatMessage[] = [];

/** A history is `untouched` until it is edited or found in storage. Until then, `initialMessages` can replace it. */
type HistoryState = "loading" | "untouched" | "in use";

/** The message that a resumable stream writes to, and how many parts the message had when the stream began. */
type StreamTarget = { messageId: string; partCount: number };

/**
 * Holds the state of one chat: its message tree, its running turn, its queue and its link to storage.
 *
 * Every update runs inside `change`, which finishes the update before it publishes and calls the app. So the app never
 * sees a half-updated chat, and may call any action from any callback.
 */
export class ChatEngine {
  readonly getOptions: () => ChatOptions;
  readonly tree: MessageTree = createTree(Date.now);
  /** Present if the chat has `storage`. */
  readonly persistence: PersistenceController | undefined;
  /** The ids of queued messages whose files are being read. */
  readonly loadingFiles: Set<string> = new Set();
  /** The resumable streams that this chat has read, by stream id. */
  readonly streams: Map<string, StreamTarget> = new Map();
  queueState: QueueState = OPEN;

  readonly #state: ChatState = toChatState(this.tree);
  readonly #publisher: Publisher<ChatSnapshot>;
  readonly #lastOutcome = new LastOutcome();
  /** Actions that were called while the history was loading. */
  readonly #deferredActions: (() => void)[] = [];
  /** Calls to the app that wait until the current change is published. */
  readonly #pendingCallbacks: (() => void)[] = [];
  /** Resolves the promises of actions when the chat is idle. */
  readonly #idleResolvers: (() => void)[] = [];
  /** A chat with neither `id` nor `storage` gets a random id with its first answer. */
  #chatId: string | undefined;
  #historyState: HistoryState = "untouched";
  #turn: TurnRunner | undefined;
  #storageError: AIStreamError | null = null;
  #isWorking = false;
  #actionCount = 0;

  constructor(getOptions: () => ChatOptions) {
    const { id, storage, initialMessages = [] } = getOptions();
    this.getOptions = getOptions;
    this.#chatId = id;
    if (storage) {
      this.#chatId ??= DEFAULT_CHAT_ID;
      this.#historyState = "loading";
      this.persistence = connectPersistence(this, storage, this.#chatId);
    }
    this.#setInitialMessages(initialMessages);
    this.#publisher = createPublisher(() => this.#computeSnapshot(), getOptions, isSameSnapshot);
  }

  /** The turn that is producing an answer, if any. */
  get turn(): TurnRunner | undefined {
    return this.#turn;
  }

  getSnapshot(): ChatSnapshot {
    return this.#publisher.getSnapshot();
  }

  /** Returns the visible messages as they are now, which may be ahead of the published snapshot. */
  getMessages(): ChatMessage[] {
    return this.#getView().messages;
  }

  /** Returns the node of the running answer, as it is now. */
  getRunningAnswer(): SavedMessage | undefined {
    this.#syncTree();
    return findNode(this.tree, this.#turn?.id ?? null);
  }

  subscribe(listener: () => void): () => void {
    const unsubscribe = this.#publisher.subscribe(listener);
    this.#updateStorageWatch();
    this.load();
    return () => {
      unsubscribe();
      // Wait for a microtask, because StrictMode subscribes again at once.
      void Promise.resolve().then(() => this.#updateStorageWatch());
    };
  }

  /** Starts loading the history from storage, unless that has already begun. */
  load(): void {
    this.persistence?.load();
  }

  /** Runs `work` as a change after the history loads. Resolves when the chat is idle. */
  runAction(work: () => void): Promise<void> {
    this.#actionCount++;
    if (this.#historyState === "loading") this.#deferredActions.push(work);
    return new Promise((resolve) => {
      this.#idleResolvers.push(resolve);
      this.load();
      this.change(this.#historyState === "loading" ? undefined : work);
    });
  }

  /** Resolves when the history has loaded, no answer is running, no files are being read, and a save has been tried. */
  whenIdle(): Promise<void> {
    return this.runAction(() => {});
  }

  /** Applies an operation to the tree and has it saved. Returns false if it does not apply. */
  dispatch(body: OperationBody): boolean {
    this.#syncTree();
    const operation = { ...body, opId: createRandomId() };
    if (applyOperation(this.#state, operation)) return false;
    if (this.#historyState === "untouched") this.#historyState = "in use";
    if (this.persistence) this.persistence.add(operation);
    else this.tree.edited.clear();
    return true;
  }

  /** Creates an answer and asks for it. A running answer is stopped first. */
  startNewAnswer(
    placement: Omit<AnswerPlacement, "createdAt">,
    mode: RequestMode,
    extra: Partial<StartTurn> = {},
  ): void {
    this.#turn?.stop();
    const previous = findNode(this.tree, placement.dequeue?.after?.[0] ?? null);
    const deniedPrevious = previous && denyPendingCalls(previous.message);
    const { answerId = createRandomId() } = extra;
    const createdAt = this.tree.getNextCreatedAt();
    const isPlaced = this.dispatch({
      ...extra,
      type: "startTurn",
      answerId,
      mode: "new",
      placement: { ...placement, createdAt },
    });
    if (isPlaced) this.startTurn(answerId, mode, deniedPrevious);
  }

  /**
   * Asks for an answer that is in the tree, or follows it. `deniedPrevious` replaces the answer before it in the
   * request, since only that copy has the tokens of its denied calls.
   */
  startTurn(id: string, mode: RequestMode, deniedPrevious?: ChatMessage): void {
    this.#turn?.stop();
    this.tree.show(id);
    this.#historyState = "in use";
    this.#lastOutcome.clearError();
    this.queueState = OPEN;
    this.#chatId ??= createRandomId();
    const visible = this.getMessages().slice(0, this.tree.layout().path.indexOf(id));
    const turn = new TurnRunner(
      {
        chatId: this.#chatId,
        history: visible.map((message) => (message.id === deniedPrevious?.id ? deniedPrevious : message)),
        getOptions: this.getOptions,
        change: (work) => this.change(work),
        sync: this.persistence?.turns,
        isStoredOnServer: this.persistence?.strategy.isServer === true,
        onDelta: () => this.#publisher.publishThrottled(),
        onFilesLeftOut: (messageId, files) => this.dispatch({ type: "leaveOutFiles", id: messageId, files }),
        onSettled: (end) => this.#handleTurnSettled(id, end),
      },
      getNode(this.tree, id),
    );
    this.#turn = turn;
    turn.start(mode);
    this.#syncTree();
  }

  /** Records how an answer ended, and schedules `onError` and `onFinish`. */
  finishAnswer(id: string, outcome: Outcome, error: AIStreamError | null = null): void {
    const message = this.getMessages().findLast((visible) => visible.id === id) ?? this.tree.nodes.get(id)?.message;
    this.#lastOutcome.setAnswer(id, outcome, error);
    if (error) this.notify(() => this.getOptions().onError?.(error));
    if (message) this.notify(() => this.getOptions().onFinish?.(message));
  }

  /** Sets an error that belongs to no answer, and schedules `onError`. */
  reportError(error: AIStreamError): void {
    this.#lastOutcome.setError(error);
    this.notify(() => this.getOptions().onError?.(error));
  }

  /** `error` is null when the storage works again. The app is told when it starts to fail, not on each retry. */
  setStorageError(error: AIStreamError | null): void {
    if (error && !this.#storageError) this.notify(() => this.getOptions().onError?.(error));
    // Each retry fails with a new object, which must not render the chat again.
    if (error?.message !== this.#storageError?.message) this.#storageError = error;
  }

  /** Calls `callback` after the current change is published. */
  notify(callback: () => void): void {
    this.#pendingCallbacks.push(callback);
  }

  /** Resets the status and the error that the last answer left. */
  clearOutcome(): void {
    this.#lastOutcome.clear();
  }

  /** Shows `messages` as the history, unless the chat has been used or was found in storage. */
  offerInitialMessages(messages: ChatMessage[]): void {
    if (this.#historyState !== "untouched" || messages.length === 0) return;
    // Compare the text, because a list written inline can have new ids on each render.
    if (!haveSameText(messages, this.getMessages())) this.change(() => this.#setInitialMessages(messages));
  }

  /** Runs the actions that waited for the history. It is called again if a load succeeds after one has failed. */
  handleHistoryLoaded(hasMessages: boolean): void {
    if (this.#historyState !== "in use") this.#historyState = hasMessages ? "in use" : "untouched";
    // The `initialMessages` option may have changed during the load.
    if (this.#deferredActions.length === 0) this.offerInitialMessages(this.getOptions().initialMessages ?? []);
    for (const action of this.#deferredActions.splice(0)) callSafely(action);
  }

  /** Stops the running answer and the reading of files. Queued messages stay in the queue. */
  close(): void {
    this.change(() => {
      this.loadingFiles.clear();
      this.#turn?.stop();
      this.queueState = HELD;
    });
  }

  /** Runs `work`. Then publishes, calls the app, and starts the next answer if one is due. */
  change(work?: () => void): void {
    // A change inside another's work is part of that one.
    if (this.#isWorking) {
      work?.();
      return;
    }
    this.#runWork(() => {
      callSafely(work);
      // An answer that has ended is published, and its callbacks are called, before the next one starts.
      return this.#pendingCallbacks.length === 0 && this.#startNextAnswer();
    });
    do {
      this.#updateStorageWatch();
      this.#publisher.publish();
      // A callback can call an action, which adds to this list and empties it in a nested change.
      while (this.#pendingCallbacks.length > 0) callSafely(this.#pendingCallbacks.shift());
    } while (this.#runWork(() => this.#startNextAnswer()));
    this.#resolveIfIdle();
  }

  #runWork(work: () => boolean): boolean {
    this.#isWorking = true;
    try {
      return work();
    } finally {
      this.#isWorking = false;
    }
  }

  #isBusy(): boolean {
    if (this.#turn || this.#historyState === "loading" || this.loadingFiles.size > 0) return true;
    const { persistence } = this;
    if (!persistence || persistence.isFailing || this.tree.layout().queue.length === 0) return false;
    return persistence.turns.isOutOfDate() || this.#findDueMessage() === "waiting";
  }

  #resolveIfIdle(): void {
    if (this.#idleResolvers.length === 0 || this.#isBusy()) return;
    const resolvers = this.#idleResolvers.splice(0);
    const actionCount = this.#actionCount;
    void Promise.resolve(this.persistence?.flush()).then(() => {
      // The flush may have reached a server that was down, and so let a waiting message go.
      if (actionCount === this.#actionCount && this.#isBusy()) this.#idleResolvers.push(...resolvers);
      else for (const resolve of resolvers) resolve();
    });
  }

  /** Returns whether an answer was started. */
  #startNextAnswer(): boolean {
    if (this.#turn || this.#historyState === "loading") return false;
    if (this.persistence && !this.persistence.canStartTurn()) return false;
    return this.#followRunningAnswer() || this.#sendNextInQueue();
  }

  /** Follows the last answer if it is still running elsewhere, as after a reload. Returns whether it is. */
  #followRunningAnswer(): boolean {
    const leaf = findLeaf(this.tree);
    if (!leaf?.run || leaf.message.status !== "streaming" || !this.getOptions().resume) return false;
    const isRecent = leaf.message.parts.length === 0 && Date.now() - leaf.createdAt < RECENT_ANSWER_MS;
    this.startTurn(leaf.message.id, { type: "follow", isRecent });
    return true;
  }

  #findDueMessage(): DueMessage | "waiting" | undefined {
    const isAnswerBusy = (id: string) => this.persistence?.turns.isAnswerBusy(id) === true;
    return findDueMessage(this.tree, { state: this.queueState, loadingFiles: this.loadingFiles, isAnswerBusy });
  }

  /** Returns whether a message was sent. */
  #sendNextInQueue(): boolean {
    const due = this.#findDueMessage();
    if (!due || due === "waiting") return false;
    const { messageId, queued, previousId } = due;
    const dequeue = { after: this.getAnchor(previousId) };
    const previous = previousId === null ? undefined : this.persistence?.turns.describePrevious(previousId);
    // A server with `history` lets only one request start a turn, so those need no shared stream id to get one answer.
    const streamId = this.persistence?.strategy.isServer ? undefined : queued.streamId;
    this.startNewAnswer(
      { parentId: messageId, dequeue },
      { type: "post", streamId },
      { answerId: queued.answerId, ...previous },
    );
    return this.#turn !== undefined;
  }

  /** Says where a message that follows `leafId` goes. Until the chat has loaded, that is after whatever is stored. */
  getAnchor(leafId: string | null): string[] | undefined {
    const isLoaded = !this.persistence || this.persistence.loadState === "loaded";
    const isStoredOrInitial = (findNode(this.tree, leafId)?.createdAt ?? 0) === 0;
    return !isLoaded && isStoredOrInitial ? undefined : getAnchor(this.tree, leafId);
  }

  #handleTurnSettled(id: string, { outcome, error, otherTabCopy, isPageLeaving }: TurnEnd): void {
    const answer = this.getRunningAnswer();
    const isOurs = outcome !== "cancelled" && !otherTabCopy;
    this.#turn = undefined;
    this.persistence?.turns.handleTurnEnded(isOurs ? answer : undefined, isPageLeaving);
    if (this.queueState.type === "user sent") this.queueState = OPEN;
    if (isPageLeaving) this.queueState = HELD;
    if (otherTabCopy) this.tree.adopt(id, otherTabCopy);
    // An answer that another tab is still writing has not finished. This chat follows it next.
    if (outcome !== "cancelled" && otherTabCopy?.message.status !== "streaming") this.finishAnswer(id, outcome, error);
  }

  /** Copies the running answer's progress into the tree. This happens on demand, not for each delta. */
  #syncTree(): void {
    const turn = this.#turn;
    if (!turn) return;
    const progress = turn.takeProgress();
    const node = this.tree.nodes.get(turn.id);
    if (!progress || !node) return;
    // The revision must never fall. `setMessages` may have raised it by moving the node.
    this.tree.put({ ...node, ...progress, revision: Math.max(progress.revision, node.revision) });
    const { run } = progress;
    if (run) this.streams.set(run.streamId, { messageId: turn.id, partCount: run.partCount });
  }

  #getView(): Pick<ChatSnapshot, "messages" | "queued"> {
    this.#syncTree();
    return this.tree.view(this.#turn?.id);
  }

  #computeSnapshot(): ChatSnapshot {
    const unsaved = this.persistence?.hasUnsavedChanges === true;
    if (this.persistence?.isSuspended) {
      const error = this.#storageError;
      const sends = this.persistence.puller.getSendsSinceSuspension();
      const queued = sends.length > 0 ? sends.map(({ message }) => message) : NO_MESSAGES;
      return { messages: NO_MESSAGES, queued, status: "idle", error, loading: !error, unsaved };
    }
    const { messages, queued } = this.#getView();
    const { outcome, error } = this.#lastOutcome.describe(messages);
    const isWaiting = waitsForUser(messages.at(-1)?.parts ?? []);
    const status = this.#turn?.status ?? (isWaiting ? "waiting" : outcome);
    const loading = this.#historyState === "loading";
    return { messages, queued, status, error: error ?? this.#storageError, loading, unsaved };
  }

  #setInitialMessages(messages: ChatMessage[]): void {
    for (const id of this.tree.nodes.keys()) this.tree.remove(id);
    // This runs while React renders, when no random id may be made. The controller gives it one when it is saved.
    const operation = { ...describeReplacement(this.tree, messages), opId: "" };
    applyOperation(this.#state, operation);
    this.persistence?.setInitialOperation(messages.length > 0 ? operation : undefined);
  }

  /** The chat follows other tabs and page events only while it has a subscriber or a running answer. */
  #updateStorageWatch(): void {
    const isRunning = this.#turn !== undefined;
    this.persistence?.watcher.update(isRunning || this.#publisher.all.size > 0, isRunning);
  }
}

function isSameSnapshot(a: ChatSnapshot, b: ChatSnapshot): boolean {
  return haveSameItems(Object.values(a), Object.values(b));
}

function haveSameText(a: ChatMessage[], b: ChatMessage[]): boolean {
  if (a.length !== b.length) return false;
  return a.every(({ parts }, index) => {
    const otherParts = b[index]?.parts;
    return otherParts !== undefined && (parts === otherParts || getText(parts) === getText(otherParts));
  });
}

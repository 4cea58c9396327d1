import { getText, waitsForUser } from "../message/parts.ts";
import { replacePath } from "../message/replace-path.ts";
import type { SavedMessage } from "../message/saved.ts";
import { createTree, type MessageTree } from "../message/tree.ts";
import type { ChatMessage, Outcome } from "../message/types.ts";
import { lateSaver } from "../persistence/late-saver.ts";
import type { SavedChatHost, Saver, TurnRecord } from "../persistence/saver-types.ts";
import type { ChatStorage } from "../persistence/types.ts";
import type { AIStreamError } from "../protocol/error.ts";
import { callSafely } from "../utils/listeners.ts";
import { createRandomId } from "../utils/random-id.ts";
import { createPublisher, type Publisher } from "./publisher.ts";
import { dequeue, findNextInQueue, PAUSED, type QueueState } from "./queue.ts";
import { ensureAnswerNode, findLeaf, getNode, updateMessage } from "./tree-nodes.ts";
import { TurnRunner } from "./turn-runner.ts";
import type { RequestMode } from "./turn.ts";
import type { ChatOptions, ChatSnapshot } from "./types.ts";

/** The id under which a chat is stored when it has `storage` and no `id`. */
const DEFAULT_CHAT_ID = "default";

/** For this long after an empty answer was created, its request may still be on its way to the server. */
const RECENT_ANSWER_MS = 60_000;

/** A history is `untouched` until it is edited or found in storage. Until then, `initialMessages` can replace it. */
type HistoryState = "loading" | "untouched" | "in use";

/** The message that a resumable stream writes to, and how many parts the message had when the stream began. */
type StreamTarget = { messageId: string; partCount: number };

/**
 * Holds the state of one chat: its message tree, its running turn, its queue and its link to storage.
 *
 * Every update runs inside `#change`, which finishes the update before it saves, publishes and calls the app. So the
 * app never sees a half-updated chat, and may call any action from any callback.
 */
export class ChatEngine {
  readonly getOptions: () => ChatOptions;
  readonly tree: MessageTree = createTree(Date.now);
  /** The ids of queued messages whose files are being read. */
  readonly loadingFiles: Set<string> = new Set();
  /** The resumable streams that this chat has read, by stream id. */
  readonly streams: Map<string, StreamTarget> = new Map();
  queueState: QueueState = PAUSED;

  readonly #publisher: Publisher<ChatSnapshot>;
  readonly #saver: Saver | undefined;
  /** The ids of the initial messages. They are saved with the first change, so that a mere visit saves no chat. */
  readonly #unsavedInitialIds = new Set<string>();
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
  /** The running turn, in the form that the saver expects. */
  #turnForSaver: ReturnType<SavedChatHost["turn"]>;
  #lastOutcome: Outcome | "idle" = "idle";
  #error: AIStreamError | null = null;
  #storageError: AIStreamError | null = null;

  constructor(getOptions: () => ChatOptions) {
    const { id, storage, initialMessages = [] } = getOptions();
    this.getOptions = getOptions;
    this.#chatId = id;
    if (storage) {
      this.#chatId ??= DEFAULT_CHAT_ID;
      this.#historyState = "loading";
      this.#saver = lateSaver(storage, this.#chatId, this.#createSaverHost(storage));
    }
    this.#setInitialMessages(initialMessages);
    this.#publisher = createPublisher(() => this.#computeSnapshot(), getOptions);
  }

  /** The turn that is producing an answer, if any. */
  get turn(): TurnRunner | undefined {
    return this.#turn;
  }

  /** Present when the server stores the chat. */
  get serverHistory(): TurnRecord | undefined {
    return this.#saver?.record?.();
  }

  getSnapshot(): ChatSnapshot {
    return this.#publisher.getSnapshot();
  }

  /** Returns the visible messages as they are now, which may be ahead of the published snapshot. */
  getMessages(): ChatMessage[] {
    return this.#getView().messages;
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
    this.#saver?.load();
  }

  /** Runs `work` as a change after the history loads. Resolves when the chat is idle. */
  runAction(work: () => void): Promise<void> {
    const action = () => {
      work();
      if (this.tree.edited.size > 0) this.#historyState = "in use";
    };
    if (this.#historyState === "loading") this.#deferredActions.push(action);
    return new Promise((resolve) => {
      this.#idleResolvers.push(resolve);
      this.load();
      this.#change(this.#historyState === "loading" ? undefined : action);
    });
  }

  /** Resolves when the history has loaded, no answer is running, no files are being read, and a save has been tried. */
  whenIdle(): Promise<void> {
    return this.runAction(() => {});
  }

  /** Starts the answer `id` under `parentId`, or continues it if it exists. A running answer is stopped first. */
  startAnswer(id: string, parentId: string | null, mode: RequestMode): void {
    this.#turn?.stop();
    ensureAnswerNode(this.tree, id, parentId);
    this.tree.show(id);
    this.#historyState = "in use";
    this.#error = null;
    this.queueState = PAUSED;
    const turn = this.#createTurn(id);
    this.#setTurn(turn);
    turn.start(mode);
    this.#syncTree();
  }

  /** Records how an answer ended, lets the queue continue, and schedules `onFinish`. */
  finishAnswer(id: string, outcome: Outcome): void {
    const message = this.getMessages().findLast((visible) => visible.id === id) ?? this.tree.nodes.get(id)?.message;
    this.#lastOutcome = outcome;
    this.queueState = { type: "answer ended", answerId: id };
    this.notify(() => {
      if (message) callSafely(this.getOptions().onFinish, message);
    });
  }

  /** Sets the chat's error, and schedules `onError`. */
  reportError(error: AIStreamError): void {
    this.#error = error;
    this.notify(() => callSafely(this.getOptions().onError, error));
  }

  /** Calls `callback` after the current change is published. */
  notify(callback: () => void): void {
    this.#pendingCallbacks.push(callback);
  }

  /** Resets the status and the error that the last answer left. */
  clearOutcome(): void {
    this.#lastOutcome = "idle";
    this.#error = null;
  }

  /** Shows `messages` as the history, unless the chat has been used or was found in storage. */
  offerInitialMessages(messages: ChatMessage[]): void {
    if (this.#historyState !== "untouched" || messages.length === 0) return;
    // Compare the text, because a list written inline can have new ids on each render.
    if (!haveSameText(messages, this.getMessages())) this.#change(() => this.#setInitialMessages(messages));
  }

  /** Stops the running answer and the reading of files. Queued messages stay in the queue. */
  close(): void {
    this.#change(() => {
      this.loadingFiles.clear();
      this.#turn?.stop();
      this.queueState = PAUSED;
    });
  }

  /** Runs `work`. Then saves, publishes, calls the app, and starts the next answer if one is due. */
  #change(work?: () => void): void {
    callSafely(work);
    // An answer that has ended is published, and its callbacks are called, before the next one starts.
    if (this.#pendingCallbacks.length === 0) this.#startNextAnswer();
    do {
      this.#updateStorageWatch();
      this.#saver?.changed();
      this.#publisher.publish();
      // A callback can call an action, which adds to this list and empties it in a nested change.
      while (this.#pendingCallbacks.length > 0) callSafely(this.#pendingCallbacks.shift());
    } while (this.#startNextAnswer());
    this.#resolveIfIdle();
  }

  #resolveIfIdle(): void {
    const isBusy = this.#turn !== undefined || this.#historyState === "loading" || this.loadingFiles.size > 0;
    if (isBusy || this.#idleResolvers.length === 0) return;
    const resolvers = this.#idleResolvers.splice(0);
    void Promise.resolve(this.#saver?.flush()).then(() => {
      for (const resolve of resolvers) resolve();
    });
  }

  /** Returns whether an answer was started. */
  #startNextAnswer(): boolean {
    if (this.#turn || this.#historyState === "loading") return false;
    return this.#followRunningAnswer() || this.#sendNextInQueue();
  }

  /** Follows the last answer if it is still running elsewhere, as after a reload. Returns whether it is. */
  #followRunningAnswer(): boolean {
    const leaf = findLeaf(this.tree);
    if (!leaf?.run || leaf.message.status !== "streaming" || !this.getOptions().resume) return false;
    const isRecent = leaf.message.parts.length === 0 && Date.now() - leaf.createdAt < RECENT_ANSWER_MS;
    this.startAnswer(leaf.message.id, null, { type: "follow", isRecent });
    return true;
  }

  /** Returns whether a message was sent. */
  #sendNextInQueue(): boolean {
    const { tree, queueState } = this;
    const next = findNextInQueue(tree, queueState, this.loadingFiles);
    this.queueState = PAUSED;
    if (!next) return false;
    // The message follows the answer that it waited for, even if the user has switched to another branch.
    if (queueState.type === "answer ended" && tree.nodes.has(queueState.answerId)) tree.show(queueState.answerId);
    const { messageId, answerId, streamId } = next;
    dequeue(tree, messageId, () => this.startAnswer(answerId, messageId, { type: "post", streamId }));
    return true;
  }

  #createTurn(answerId: string): TurnRunner {
    const { tree } = this;
    this.#chatId ??= createRandomId();
    return new TurnRunner(
      {
        chatId: this.#chatId,
        history: this.getMessages().slice(0, tree.layout().path.indexOf(answerId)),
        getOptions: this.getOptions,
        change: (work) => this.#change(work),
        save: this.#saver?.flush,
        serverHistory: this.serverHistory,
        onDelta: () => {
          this.#publisher.publishThrottled();
          this.#saver?.grew();
        },
        onFilesLeftOut: (messages) => {
          for (const { id, parts } of messages) {
            if (tree.nodes.has(id)) updateMessage(tree, id, { parts });
          }
        },
        onSettled: (outcome, error, otherTabCopy) => this.#handleTurnSettled(answerId, outcome, error, otherTabCopy),
      },
      getNode(tree, answerId),
    );
  }

  #setTurn(turn: TurnRunner | undefined): void {
    this.#turn = turn;
    this.#turnForSaver = turn && {
      id: turn.id,
      state: () => turn.state,
      hear: (copy) => turn.handleSavedCopy(copy),
      stop: () => turn.stop(),
    };
  }

  #handleTurnSettled(id: string, outcome: Outcome, error: AIStreamError | null, otherTabCopy?: SavedMessage): void {
    this.#syncTree();
    this.serverHistory?.rested(id);
    this.#setTurn(undefined);
    if (otherTabCopy) {
      this.tree.adopt(id, otherTabCopy);
      this.tree.edited.delete(id);
    }
    if (error) this.reportError(error);
    // An answer that another tab is still writing has not finished. This chat follows it next.
    if (otherTabCopy?.message.status !== "streaming") this.finishAnswer(id, outcome);
  }

  /** Copies the running answer's progress into the tree. This happens on demand, not for each delta. */
  #syncTree(): void {
    const turn = this.#turn;
    if (!turn) return;
    const progress = turn.takeProgress();
    const node = this.tree.nodes.get(turn.id);
    if (!progress || !node) return;
    // The revision must never fall. `setMessages` may have raised it by moving the node.
    this.tree.update(turn.id, { ...progress, revision: Math.max(progress.revision, node.revision) });
    const { run } = progress;
    if (run) this.streams.set(run.streamId, { messageId: turn.id, partCount: run.partCount });
  }

  #getView(): Pick<ChatSnapshot, "messages" | "queued"> {
    this.#syncTree();
    return this.tree.view(this.#turn?.id);
  }

  #computeSnapshot(): ChatSnapshot {
    const { messages, queued } = this.#getView();
    return {
      messages,
      queued,
      status: this.#getStatus(messages.at(-1)),
      error: this.#error ?? this.#storageError,
      loading: this.#historyState === "loading",
    };
  }

  #getStatus(lastMessage: ChatMessage | undefined): ChatSnapshot["status"] {
    if (this.#turn) return this.#turn.status;
    if (lastMessage && waitsForUser(lastMessage.parts)) return "waiting";
    return this.#lastOutcome;
  }

  #setInitialMessages(messages: ChatMessage[]): void {
    replacePath(this.tree, messages);
    this.#unsavedInitialIds.clear();
    for (const { id } of messages) this.#unsavedInitialIds.add(id);
    this.tree.edited.clear();
  }

  /** The saver follows other tabs and page events only while the chat has a subscriber or a running answer. */
  #updateStorageWatch(): void {
    this.#saver?.watch(this.#publisher.all.size > 0 || this.#turn !== undefined);
  }

  #createSaverHost(initialStorage: ChatStorage): SavedChatHost {
    return {
      tree: this.tree,
      unsavedInitial: this.#unsavedInitialIds,
      storage: () => this.getOptions().storage ?? initialStorage,
      turn: () => this.#turnForSaver,
      sync: () => this.#syncTree(),
      change: (work) => this.#change(work),
      onLoaded: (wasFound) => this.#handleHistoryLoaded(wasFound),
      onError: (error) => this.#handleStorageError(error),
      onDeleted: () => {
        this.loadingFiles.clear();
        this.clearOutcome();
      },
      onRecovered: () => {
        this.#error = null;
        this.#lastOutcome = "done";
      },
    };
  }

  #handleHistoryLoaded(wasFound: boolean): void {
    if (this.#historyState !== "in use") this.#historyState = wasFound ? "in use" : "untouched";
    // The `initialMessages` option may have changed during the load.
    if (this.#deferredActions.length === 0) this.offerInitialMessages(this.getOptions().initialMessages ?? []);
    for (const action of this.#deferredActions.splice(0)) callSafely(action);
  }

  /** `error` is null when the storage works again. The app is told when it starts to fail, not on each retry. */
  #handleStorageError(error: AIStreamError | null): void {
    const wasFailing = this.#storageError !== null;
    const isFailing = error !== null;
    this.#storageError = error;
    if (isFailing === wasFailing) return;
    this.#publisher.publish();
    if (error) callSafely(this.getOptions().onError, error);
  }
}

function haveSameText(first: ChatMessage[], second: ChatMessage[]): boolean {
  if (first.length !== second.length) return false;
  return first.every(({ parts }, index) => {
    const other = second[index];
    return other !== undefined && (parts === other.parts || getText(parts) === getText(other.parts));
  });
}

import { getText, waitsForUser } from "../message/parts.ts";
import { replacePath } from "../message/replace-path.ts";
import { createTree, type MessageTree } from "../message/tree.ts";
import type { ChatMessage, Outcome } from "../message/types.ts";
import type { AIStreamError } from "../protocol/error.ts";
import { createRandomId } from "../utils/random-id.ts";
import { callSafely } from "../utils/listeners.ts";
import { createPublisher } from "./publisher.ts";
import { lateSaver } from "../persistence/late-saver.ts";
import type { TurnRecord } from "../persistence/saver-types.ts";
import { dequeue, HELD, nextInQueue, type Queue } from "./queue.ts";
import { createTurnRunner, type TurnRunner } from "./turn-runner.ts";
import type { Ask } from "./turn.ts";
import type { ChatOptions, ChatSnapshot, ChatStore } from "./types.ts";

/**
 * Holds one chat. All that happens to it is a `change`: the work is done whole, and only then is the chat saved and
 * published, and the app called. So the app never finds it half way, and may call any action from any callback.
 */
export type Engine = Pick<ChatStore, "getSnapshot" | "subscribe"> & {
  tree: MessageTree;
  /** The queued messages whose files are being read. */
  reading: Set<string>;
  /** The streams that this chat has read, with their messages. */
  streams: Map<string, { id: string; partCount: number }>;
  turn(): TurnRunner | undefined;
  /** The visible messages, as of now and not of the last publish. */
  messages(): ChatMessage[];
  load(): void;
  record(): TurnRecord | undefined;
  /** Makes a change once the history is there, and resolves when the chat next rests. */
  act: (work: () => void) => Promise<void>;
  rested(): Promise<void>;
  /** Starts the answer `id` under `parentId`, or goes on with it. A running answer is stopped first. */
  answer(id: string, parentId: string | null, ask: Ask): void;
  /** Notes how an answer ended, for the status, the app and the queue. */
  finish(id: string, outcome: Outcome): void;
  report(error: AIStreamError): void;
  /** Calls the app once this change is published. */
  tell(callback: () => void): void;
  /** Forgets how the last answer ended. */
  clearOutcome(): void;
  setQueue(queue: Queue): void;
  /** Shows these messages, unless the chat has been used or was found in storage. */
  offerHistory(messages: ChatMessage[]): void;
  /** Stops all that is under way, and leaves the queue where it is. */
  close(): void;
};

// For this long, an empty answer may be one whose request has not reached the server yet.
const YOUNG_MS = 60_000;

export function createEngine(getOptions: () => ChatOptions): Engine {
  const { storage, initialMessages = [] } = getOptions();
  const tree = createTree(Date.now);
  const { nodes } = tree;
  /** The initial messages, which are saved only with the first change, so that a visit alone saves no chat. */
  const unsavedInitial = new Set<string>();
  const afterLoad: (() => void)[] = [];
  const callbacks: (() => void)[] = [];
  const atRest: (() => void)[] = [];
  let chatId = getOptions().id ?? (storage && "default");
  let history: "loading" | "untouched" | "in use" = storage ? "loading" : "untouched";
  let turn: TurnRunner | undefined;
  let queue = HELD;
  let outcome: Outcome | "idle" = "idle";
  let error: AIStreamError | null = null;
  let storageError: AIStreamError | null = null;

  function putInitial(messages: ChatMessage[]) {
    replacePath(tree, messages);
    unsavedInitial.clear();
    for (const { id } of messages) unsavedInitial.add(id);
    tree.edited.clear();
  }

  /** Brings the tree up to date with the running answer. */
  function sync() {
    const progress = turn?.take();
    if (!progress || !nodes.has(turn!.id)) return;
    // Never a lower revision: `setMessages` may have moved the node.
    tree.update(turn!.id, { ...progress, revision: Math.max(progress.revision, nodes.get(turn!.id)!.revision) });
    if (progress.run) engine.streams.set(progress.run.streamId, { id: turn!.id, partCount: progress.run.partCount });
  }

  function view() {
    sync();
    return tree.view(turn?.id);
  }

  function snapshot(): ChatSnapshot {
    const shown = view();
    const status = turn?.status() ?? (waitsForUser(shown.messages.at(-1)?.parts ?? []) ? "waiting" : outcome);
    return { ...shown, status, error: error ?? storageError, loading: history === "loading" };
  }

  /** Follows the last answer if it is still running elsewhere, or else sends the next message. Says whether it did. */
  function startNext(): boolean {
    if (turn || history === "loading") return false;
    const last = nodes.get(tree.leafId()!);
    if (last?.run && last.message.status === "streaming" && getOptions().resume) {
      const young = !last.message.parts.length && Date.now() - last.createdAt < YOUNG_MS;
      engine.answer(last.message.id, null, { by: "follow", young });
      return true;
    }
    const next = nextInQueue(tree, queue, engine.reading);
    if (next && queue.state === "released" && nodes.has(queue.answerId)) tree.show(queue.answerId);
    queue = HELD;
    if (!next) return false;
    const { answerId, streamId } = next.queued!;
    dequeue(tree, next, () => engine.answer(answerId, next.message.id, { by: "post", streamId }));
    return true;
  }

  function change(work?: () => void) {
    callSafely(work);
    // An answer that has ended is published, and its callbacks are called, before the next one begins.
    if (!callbacks.length) startNext();
    do {
      watch();
      saver?.changed();
      publisher.now();
      for (let callback; (callback = callbacks.shift());) callback();
    } while (startNext());
    if (turn || history === "loading" || engine.reading.size || !atRest.length) return;
    const resolvers = atRest.splice(0);
    void Promise.resolve(saver?.flush()).then(() => resolvers.forEach((resolve) => resolve()));
  }

  const watch = () => saver?.watch(publisher.all.size > 0 || !!turn);

  const saver =
    storage &&
    lateSaver(storage, chatId!, {
      tree,
      unsavedInitial,
      storage: () => getOptions().storage ?? storage,
      sync,
      change,
      turn: () => turn,
      onLoaded(found) {
        if (history !== "in use") history = found ? "in use" : "untouched";
        // Initial messages that came during the load.
        if (history === "untouched" && !afterLoad.length) engine.offerHistory(getOptions().initialMessages ?? []);
        for (const work of afterLoad.splice(0)) callSafely(work);
      },
      onDeleted() {
        engine.reading.clear();
        engine.clearOutcome();
      },
      onRecovered() {
        error = null;
        outcome = "done";
      },
      onError(failure) {
        const isNews = !failure !== !storageError;
        storageError = failure;
        if (!isNews) return;
        publisher.now();
        if (failure) callSafely(getOptions().onError, failure);
      },
    });

  const engine: Engine = {
    tree,
    reading: new Set(),
    streams: new Map(),
    turn: () => turn,
    messages: () => view().messages,
    getSnapshot: () => publisher.getSnapshot(),
    load: () => saver?.load(),
    record: () => saver?.record?.(),
    subscribe(listener) {
      const leave = publisher.subscribe(listener);
      watch();
      engine.load();
      return () => {
        leave();
        // Not at once: StrictMode subscribes again.
        void Promise.resolve().then(watch);
      };
    },
    act(work) {
      function use() {
        work();
        if (tree.edited.size) history = "in use";
      }
      if (history === "loading") afterLoad.push(use);
      return new Promise((resolve) => {
        atRest.push(resolve);
        engine.load();
        change(history === "loading" ? undefined : use);
      });
    },
    rested: () => engine.act(() => {}),
    answer(id, parentId, ask) {
      turn?.stop();
      if (!nodes.has(id)) tree.update(id, { message: { id, role: "assistant", parts: [] }, parentId });
      tree.show(id);
      history = "in use";
      error = null;
      queue = HELD;
      turn = createTurnRunner(
        {
          chatId: (chatId ??= createRandomId()),
          history: view().messages.slice(0, tree.layout().path.indexOf(id)),
          getOptions,
          change,
          save: saver?.flush,
          record: engine.record(),
          onDelta() {
            publisher.paced();
            saver?.grew();
          },
          onLeftOut(messages) {
            for (const { id: changed, parts } of messages) {
              if (nodes.has(changed)) tree.update(changed, { message: { ...nodes.get(changed)!.message, parts } });
            }
          },
          onRest(how, failure, copy) {
            sync();
            engine.record()?.rested(id);
            turn = undefined;
            if (copy) {
              tree.adopt(id, copy);
              tree.edited.delete(id);
            }
            if (failure) engine.report(failure);
            // Another tab has gone on with it, and this one will follow.
            if (copy?.message.status !== "streaming") engine.finish(id, how);
          },
        },
        nodes.get(id)!,
      );
      turn.start(ask);
      sync();
    },
    finish(id, how) {
      const message = view().messages.findLast((one) => one.id === id) ?? nodes.get(id)?.message;
      outcome = how;
      queue = { state: "released", answerId: id };
      callbacks.push(() => message && callSafely(getOptions().onFinish, message));
    },
    report(failure) {
      error = failure;
      callbacks.push(() => callSafely(getOptions().onError, failure));
    },
    tell: (callback) => void callbacks.push(() => callSafely(callback)),
    clearOutcome() {
      outcome = "idle";
      error = null;
    },
    setQueue: (next) => void (queue = next),
    offerHistory(messages) {
      if (history !== "untouched" || !messages.length) return;
      const shown = engine.messages();
      // By their words, since an inline list can have new ids on each render.
      const isSame = (one: ChatMessage, index: number) =>
        one.parts === shown[index]!.parts || getText(one.parts) === getText(shown[index]!.parts);
      if (messages.length !== shown.length || !messages.every(isSame)) change(() => putInitial(messages));
    },
    close: () =>
      change(() => {
        engine.reading.clear();
        turn?.stop();
        queue = HELD;
      }),
  };

  putInitial(initialMessages);
  const publisher = createPublisher(snapshot, getOptions);
  return engine;
}

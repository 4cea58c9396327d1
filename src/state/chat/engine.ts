import { waitsForUser } from "../../message/parts.ts";
import type { ChatMessage } from "../../message/types.ts";
import type { AIStreamError } from "../../protocol/error.ts";
import { randomId } from "../../protocol/random-id.ts";
import { sleep } from "../../protocol/waiting.ts";
import { safely } from "../listeners.ts";
import { createPublisher } from "../publisher.ts";
import type { SavedMessage } from "../storage/types.ts";
import { nextInQueue, sendNext } from "./queue.ts";
import { createSaver } from "./saver.ts";
import { createTree, type Tree } from "./tree.ts";
import { startTurn, type Turn, type TurnPlan } from "./turn.ts";
import type { ChatOptions, ChatSnapshot, ChatStatus, ChatStore } from "./types.ts";

/** Runs one chat: which answer is on, what goes next, and when to publish and to save. The actions drive it. */
export type Engine = Pick<ChatStore, "getSnapshot" | "subscribe"> & {
  tree: Tree;
  turn?: Turn;
  /** The queued messages whose files are being read. They hold the queue, to keep its order. */
  reading: Set<string>;
  /** The streams that this chat has read, with their messages. */
  streams: Map<string, { id: string; partCount: number }>;
  /** The visible messages, as of now and not of the last publish. */
  messages(): ChatMessage[];
  load(): void;
  /** Does `work` once the history is there, publishes, and resolves when the chat next rests. */
  act: (work: () => void) => Promise<void>;
  /** Starts the answer `id` under `parentId`, or goes on with it. */
  answer(id: string, parentId: string | null, plan?: TurnPlan): void;
  /** Stops the answer and leaves the queue where it is. */
  halt(): void;
  /** Ends an answer: sets the status, and tells the app. */
  finish(id: string, status: ChatStatus, error?: AIStreamError | null): void;
  report(error: AIStreamError): void;
  /** Forgets how the last answer ended. */
  clearOutcome(): void;
  publish(): void;
};

// An action's promise waits for its save, but not for a storage that hangs.
const SAVE_WAIT_MS = 1000;
const YOUNG_MS = 60_000;

export function createEngine(getOptions: () => ChatOptions): Engine {
  const { storage, initialMessages = [] } = getOptions();
  const tree = createTree();
  const { nodes } = tree;
  tree.replacePath(initialMessages);
  const afterLoad: (() => void)[] = [];
  const resting: (() => void)[] = [];
  let chatId = getOptions().id ?? (storage && "default");
  let status: ChatStatus = "idle";
  let error: AIStreamError | null = null;
  let storageError: AIStreamError | null = null;
  let loading = !!storage;
  let loadBegun = false;
  let halting = false;

  // Another tab's copy of the running answer, which is weighed when the answer ends here.
  let rival: SavedMessage | undefined;

  function sync() {
    const progress = engine.turn?.take();
    if (!progress || !nodes.has(progress.message.id)) return;
    const {
      message: { id },
      run,
    } = progress;
    tree.update(id, progress);
    if (run) engine.streams.set(run.streamId, { id, partCount: run.partCount });
  }

  function view() {
    sync();
    return tree.view(engine.turn?.id);
  }

  const waits = () => waitsForUser(view().messages.at(-1)?.parts ?? []);

  function merge(saved: SavedMessage) {
    const { id } = saved.message;

    if (id === engine.turn?.id) engine.turn.hear((rival = saved));
    else if (saved.revision > (nodes.get(id)?.revision ?? -1)) tree.set(id, saved, true);
  }

  /** Follows the last answer, if it is still running elsewhere. */
  function pickUp() {
    const last = nodes.get(tree.layout().path.at(-1)!);
    if (!engine.turn && last?.run && getOptions().resume) {
      const young = !last.message.parts.length && Date.now() - last.createdAt < YOUNG_MS;
      engine.answer(last.message.id, null, { follows: true, young });
    }
  }

  const saver =
    storage &&
    createSaver(storage, chatId!, tree, {
      sync,
      onLoad(chat) {
        if (chat && loading && !chat.removed) for (const { id } of initialMessages) tree.set(id, undefined, true);
        chat?.messages.forEach(merge);
        for (const id of chat?.removed ?? []) if (id !== engine.turn?.id) tree.set(id, undefined, true);
        if (loading && chat?.removed) return;
        if (loading) tree.show(chat?.leafId ?? null);
        loading = false;
        pickUp();
        for (const work of afterLoad.splice(0)) safely(work);
        engine.publish();
      },
      onDelete() {
        engine.halt();
        for (const [id] of nodes) tree.set(id);
        tree.unsaved.clear();
        engine.clearOutcome();
        storageError = null;
        engine.publish();
      },
      onError(failure) {
        if (!failure === !storageError) return;
        storageError = failure;
        if (failure) safely(getOptions().onError, failure);
        publisher.now();
      },
    });

  const watch = () => saver?.watch(publisher.all.size > 0 || !!engine.turn);

  const engine: Engine = {
    tree,
    reading: new Set(),
    streams: new Map(),
    messages: () => view().messages,
    getSnapshot: () => publisher.getSnapshot(),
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
    load() {
      if (!loadBegun) saver?.load();
      loadBegun = true;
    },
    act: (work) =>
      new Promise((resolve) => {
        engine.load();
        if (loading) afterLoad.push(work);
        else safely(work);
        resting.push(resolve);
        engine.publish();
      }),
    publish() {
      const saving = saver?.now();
      watch();
      if (!engine.turn && !loading && !engine.reading.size) {
        const done = resting.splice(0);
        const waited = new AbortController();
        void saving?.then(() => waited.abort());
        void (saving ? sleep(SAVE_WAIT_MS, waited.signal) : Promise.resolve()).then(() =>
          done.forEach((resolve) => resolve()),
        );
      }
      publisher.now();
    },
    report(failure) {
      error = failure;
      safely(getOptions().onError, failure);
    },
    finish(id, how, failure) {
      status = how;
      const message = view().messages.findLast((one) => one.id === id) ?? nodes.get(id)?.message;
      const tell = () => {
        if (failure) safely(getOptions().onError, failure);
        if (message) safely(getOptions().onFinish, message);
      };
      // An action is half way through, and a callback may call another.
      if (halting) return void Promise.resolve().then(tell);
      if (failure) error = failure;
      // Published first, so that a callback finds the chat as it ended. The queue goes after it.
      publisher.now();
      tell();
      pickUp();
      // A queued message follows the answer that it waited for, whichever branch is showing by now.
      if (!engine.turn && nextInQueue(engine) && !waitsForUser(message?.parts ?? []))
        tree.show(nodes.has(id) ? id : null);
      if (!waits()) sendNext(engine);
      engine.publish();
    },
    clearOutcome() {
      status = "idle";
      error = null;
    },
    halt() {
      halting = true;
      engine.turn?.stop();
      halting = false;
    },
    answer(id, parentId, plan = {}) {
      if (!nodes.has(id)) tree.update(id, { message: { id, role: "assistant", parts: [] }, parentId });
      tree.show(id);
      error = null;
      const history = view().messages.slice(0, tree.layout().path.indexOf(id));
      const host = {
        chatId: (chatId ??= randomId()),
        history,
        getOptions,
        onChange(urgent: boolean) {
          if (urgent) return engine.publish();
          publisher.paced();
          saver?.later();
        },
        onEnd(outcome: ChatStatus, failure: AIStreamError | null) {
          const streamId = nodes.get(id)?.run?.streamId;
          sync();
          engine.turn = undefined;
          if (rival?.message.id === id && rival.run?.streamId !== streamId) merge(rival);
          rival = undefined;
          engine.finish(id, outcome, failure);
        },
      };
      engine.turn = startTurn(host, nodes.get(id)!, plan);
      sync();
    },
  };

  const publisher = createPublisher(
    (): ChatSnapshot => ({
      ...view(),
      status: engine.turn?.status() ?? (waits() ? "waiting" : status),
      error: error ?? storageError,
      loading,
    }),
    getOptions,
  );
  return engine;
}

import { changeCalls, isOpen, toolCallsOf, waitsForUser } from "../../message/parts.ts";
import type { ChatMessage } from "../../message/types.ts";
import type { AIStreamError } from "../../protocol/error.ts";
import { randomId } from "../../protocol/random-id.ts";
import { sleep } from "../../protocol/waiting.ts";
import { safely } from "../listeners.ts";
import { createPublisher } from "../publisher.ts";
import type { SavedMessage } from "../storage/types.ts";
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
  streams: Map<string, string>;
  /** The visible messages, as of now and not of the last publish. */
  messages(): ChatMessage[];
  load(): void;
  /** Does `work` once the history is there, publishes, and resolves when the chat next rests. */
  act: (work: () => void) => Promise<void>;
  /** Starts the answer `id` under `parentId`, or goes on with it. */
  answer(id: string, parentId: string | null, plan?: TurnPlan): void;
  /** Stops the answer and leaves the queue where it is. */
  halt(): void;
  /** Sends the first message of the queue if the chat is free, past any call that waits for the user. */
  sendNext(): void;
  /** Ends an answer: sets the status, and tells the app. */
  finish(id: string, status: ChatStatus, error?: AIStreamError | null): void;
  report(error: AIStreamError): void;
  publish(): void;
};

// An action's promise waits for its save, but not for a storage that hangs.
const SAVE_WAIT_MS = 1000;

export function createEngine(getOptions: () => ChatOptions): Engine {
  const { storage, initialMessages = [] } = getOptions();
  const tree = createTree();
  const { nodes } = tree;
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
    if (progress && nodes.has(progress.message.id)) tree.update(progress.message.id, progress);
  }

  function view() {
    sync();
    return tree.view(engine.turn?.id);
  }

  const waits = () => waitsForUser(view().messages.at(-1)?.parts ?? []);

  function merge(saved: SavedMessage) {
    const { id } = saved.message;
    const own = nodes.get(id);
    // The other tab is running this answer's tools, which is no reason to show it as stopped.
    const midTools = saved.message.status === "streaming" && !saved.run && own && waitsForUser(own.message.parts);
    if (id === engine.turn?.id) rival = saved;
    else if (saved.revision > (own?.revision ?? -1) && !midTools) tree.set(id, saved, true);
  }

  /** Follows the last answer, if it is still running elsewhere. */
  function pickUp() {
    const last = nodes.get(tree.layout().path.at(-1)!);
    if (!engine.turn && last?.run && getOptions().resume) engine.answer(last.message.id, null, { follows: true });
  }

  const saver =
    storage &&
    createSaver(storage, chatId!, tree, {
      sync,
      onLoad(chat) {
        if (chat && loading && !chat.removed) {
          for (const { id } of initialMessages) tree.set(id, undefined, true);
          tree.unsaved.clear();
        }
        chat?.messages.forEach(merge);
        for (const id of chat?.removed ?? []) if (id !== engine.turn?.id) tree.set(id, undefined, true);
        if (loading && chat?.removed) return;
        if (loading) tree.show(chat?.leafId ?? null);
        loading = false;
        pickUp();
        if (!afterLoad.length) return publisher.now();
        for (const work of afterLoad.splice(0)) safely(work);
        engine.publish();
      },
      onDelete() {
        engine.halt();
        for (const [id] of nodes) tree.set(id);
        tree.unsaved.clear();
        status = "idle";
        error = storageError = null;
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
      // Published first, so that a callback finds the chat as it ended. The queue goes after it.
      if (failure) error = failure;
      if (!halting) publisher.now();
      if (failure) engine.report(failure);
      if (message) safely(getOptions().onFinish, message);
      if (halting) return;
      pickUp();
      if (!waits()) engine.sendNext();
      engine.publish();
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
          sync();
          engine.turn = undefined;
          if (rival?.message.id === id && rival.run?.streamId !== streamId) merge(rival);
          rival = undefined;
          engine.finish(id, outcome, failure);
        },
      };
      engine.turn = startTurn(host, nodes.get(id)!, plan);
      sync();
      const streamId = nodes.get(id)!.run?.streamId;
      if (streamId) engine.streams.set(streamId, id);
      watch();
    },
    sendNext() {
      const { path, queue } = tree.layout();
      const id = queue.find((one) => engine.reading.has(one) || !nodes.get(one)!.message.status);
      if (engine.turn || !id || engine.reading.has(id)) return;
      const last = nodes.get(path.at(-1)!)?.message;
      if (last?.status !== "streaming" && last && toolCallsOf(last.parts).some(isOpen)) {
        const parts = changeCalls(
          last.parts,
          (call) =>
            isOpen(call) &&
            (call.state === "needs-approval" ? { state: "denied" } : { state: "cancelled", token: undefined }),
        );
        tree.update(last.id, { message: { ...last, parts } });
      }
      const { answerId, streamId } = nodes.get(id)!.queued!;
      tree.update(id, { parentId: last?.id ?? null, queued: undefined });
      engine.answer(answerId, id, { streamId });
      // The denials are on their way, and their tokens with them.
      const sent = nodes.get(last?.id as string)?.message;
      if (sent && toolCallsOf(sent.parts).some((call) => call.token)) {
        tree.update(sent.id, { message: { ...sent, parts: changeCalls(sent.parts, () => ({ token: undefined })) } });
      }
    },
  };

  tree.replacePath(initialMessages);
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

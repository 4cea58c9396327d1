// Connects a chat's engine to the controller that saves it.
import type { ChatOverlay } from "../message/chat-state.ts";
import { PersistenceController } from "../persistence/controller.ts";
import type { PersistenceHost } from "../persistence/host.ts";
import type { ChatStorage } from "../persistence/types.ts";
import type { ChatEngine } from "./engine.ts";
import { HELD, OPEN } from "./queue.ts";
import { renderChat } from "./render.ts";

export function connectPersistence(engine: ChatEngine, storage: ChatStorage, chatId: string): PersistenceController {
  const { tree } = engine;

  /** The running answer takes only its place and its rating from the stored chat. */
  function updateRunningAnswer(chat: ChatOverlay): void {
    const { turn } = engine;
    const running = engine.getRunningAnswer();
    if (!turn || !running) return;
    const node = chat.get(turn.id);
    if (!node) {
      turn.cancel("stop the model");
      return;
    }
    if (node.message.rating !== running.message.rating) turn.rate(node.message.rating);
    if (node.parentId !== running.parentId) tree.adopt(turn.id, { ...running, parentId: node.parentId });
  }

  const host: PersistenceHost = {
    change: (work) => engine.change(work),
    getRunningAnswer: () => engine.getRunningAnswer(),
    findMessage: (id) => tree.nodes.get(id)?.message,
    hasQueue: () => tree.layout().queue.length > 0,
    isLoadingFiles: (id) => engine.loadingFiles.has(id),
    render(chat, changedIds, isLoad) {
      updateRunningAnswer(chat);
      renderChat(tree, chat, changedIds, engine.turn?.id);
      if (isLoad) tree.show(engine.turn?.id ?? chat.leafId);
      const { turn } = engine;
      const stored = turn && changedIds.includes(turn.id) ? controller.confirmed.messages.get(turn.id) : undefined;
      // A server's copy of a running answer is only ever behind the stream.
      if (stored && !controller.strategy.isServer) turn?.handleSavedCopy(stored);
    },
    cancelTurn(answerId, reason) {
      const questionId = tree.nodes.get(answerId)?.parentId;
      // Two tabs that send the same queued message share its stream, so the one that lost must not stop it.
      if (engine.turn?.id === answerId) engine.turn.cancel(reason === "taken" ? "leave the model" : "stop the model");
      // If the question is back in the queue, it was due and still is. Any other rejection would only be repeated.
      const isDueAgain = reason === "busy" || reason === "deleted";
      if (isDueAgain && questionId) engine.queueState = { type: "user sent", messageId: questionId };
      else if (reason === "limit") engine.queueState = HELD;
    },
    restartTurn: (answerId) => engine.startTurn(answerId, { type: "post" }),
    onLoaded: (hasMessages) => engine.handleHistoryLoaded(hasMessages),
    onReset() {
      engine.loadingFiles.clear();
      engine.clearOutcome();
      engine.queueState = OPEN;
    },
    onRejected: (error) => engine.reportError(error),
    onError: (error) => engine.setStorageError(error),
  };
  const controller = new PersistenceController(chatId, () => engine.getOptions().storage ?? storage, host);
  return controller;
}

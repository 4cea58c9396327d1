import { toToolCallPatch } from "../message/edits.ts";
import { cancelOpenCalls, getToolCalls, isOpenCall, waitsForUser } from "../message/parts.ts";
import { describeReplacement } from "../message/replace-path.ts";
import type { ChatMessage, FilePart, Rating, ToolCall } from "../message/types.ts";
import { MAX_STEPS } from "../protocol/events.ts";
import { createRandomId } from "../utils/random-id.ts";
import { toResultPatch } from "./browser-tools.ts";
import type { ChatEngine } from "./engine.ts";
import { getVisibleQueueIds, OPEN } from "./queue.ts";
import { sendMessage, toTextParts, unqueue } from "./send-message.ts";
import { findLeaf, getNode } from "./tree-nodes.ts";
import type { ChatActions } from "./types.ts";

/**
 * Creates the public actions of a chat. Each does its work inside `engine.runAction`, which waits for the history to
 * load, publishes the result, and resolves when the chat is idle.
 */
export function createActions(engine: ChatEngine): ChatActions {
  return {
    sendMessage: (input) => sendMessage(engine, input),
    unqueue: (id) => unqueue(engine, id),
    stop: () => engine.runAction(() => stop(engine)),
    retry() {
      const runRetry = () => engine.runAction(() => retry(engine));
      const { persistence } = engine;
      // Refetch first, because the server may have more of the answer than this page received.
      const shouldRefetch = persistence && (persistence.strategy.isServer || persistence.loadState === "failed");
      if (shouldRefetch && !engine.turn) return persistence.refetch().then(runRetry);
      return runRetry();
    },
    rate(id, rating) {
      void engine.runAction(() => rate(engine, id, rating ?? undefined));
    },
    regenerate: (id) => engine.runAction(() => regenerate(engine, id)),
    edit: (id, text, options) => engine.runAction(() => edit(engine, id, text, options?.files)),
    switchBranch(id, index) {
      void engine.runAction(() => switchBranch(engine, id, index));
    },
    setMessages(messages) {
      void engine.runAction(() => setMessages(engine, messages));
    },
    respondToTool: (id, result) => engine.runAction(() => decideToolCall(engine, id, "ready", toResultPatch(result))),
    approveTool: (id, approved, reason) =>
      engine.runAction(() => decideToolCall(engine, id, "needs-approval", toApprovalPatch(approved, reason))),
    async attach(streamId, answerId) {
      await engine.whenIdle();
      return engine.runAction(() => attach(engine, streamId, answerId));
    },
  };
}

function findLastMessage(engine: ChatEngine): ChatMessage | undefined {
  return engine.getMessages().at(-1);
}

/** Stops the first of these that applies: the running answer, the reading of files, or calls that wait for the user. */
function stop(engine: ChatEngine): void {
  const message = findLastMessage(engine);
  if (engine.turn) {
    engine.turn.stop();
  } else if (engine.loadingFiles.size > 0) {
    engine.loadingFiles.clear();
  } else if (message && waitsForUser(message.parts)) {
    const before = getToolCalls(message.parts);
    const patches = getToolCalls(cancelOpenCalls(message.parts)).map(toToolCallPatch);
    const calls = patches.filter(({ nth }) => before[nth] && isOpenCall(before[nth]));
    engine.dispatch({ type: "updateCalls", answerId: message.id, calls, outcome: { status: "stopped" } });
    engine.finishAnswer(message.id, "stopped");
  }
}

/** Answers the last message if it is the user's, or continues it if it is an unfinished answer. */
function retry(engine: ChatEngine): void {
  const message = findLastMessage(engine);
  if (!message || engine.turn) return;
  const { id, role, status, finishReason } = message;
  if (role === "user") {
    engine.startNewAnswer({ parentId: id }, { type: "post" });
  } else if (status === "error" || status === "stopped" || finishReason === MAX_STEPS) {
    // A node keeps its `run` when only the connection failed, so the server may still have the answer.
    const canReattach = getNode(engine.tree, id).run && engine.getOptions().resume;
    engine.startTurn(id, canReattach ? { type: "reattach" } : { type: "post", isRetry: true });
  } else {
    engine.queueState = OPEN;
  }
}

function rate(engine: ChatEngine, id: string, rating: Rating | undefined): void {
  const { tree, turn } = engine;
  const node = tree.nodes.get(id);
  if (!node || node.message.rating === rating) return;
  // A running turn overwrites its node, so it needs the rating too.
  if (turn?.id === id) turn.rate(rating);
  engine.dispatch({ type: "rate", id, rating: rating ?? null });
  const { message } = getNode(tree, id);
  engine.notify(() => engine.getOptions().onRate?.(message));
}

/** Starts another version of an answer. Given any other message, starts a new answer to it. */
function regenerate(engine: ChatEngine, messageId: string | undefined): void {
  const { tree } = engine;
  const id = messageId ?? findLastMessage(engine)?.id;
  if (id === undefined) return;
  const node = tree.nodes.get(id);
  if (!node || node.queued) return;
  const isAnswer = node.message.role === "assistant";
  const parentId = isAnswer ? tree.getParentId(id) : id;
  if (parentId === null) return;

  engine.turn?.stop();
  // Read the message again, because stopping the turn may have changed it.
  const { message } = getNode(tree, id);
  const replaces: ChatMessage = isAnswer ? message : { ...message, role: "assistant", parts: [] };
  // An empty answer is not worth keeping as a version, so `replaces` removes it.
  const placement = { parentId, followers: getVisibleQueueIds(tree), ...(isAnswer && { replaces: id }) };
  engine.startNewAnswer(placement, { type: "post", skipCache: true, replaces });
}

/** Adds another version of a message, and answers it if it is the user's. */
function edit(engine: ChatEngine, id: string, text: string, filesToKeep: FilePart[] | undefined): void {
  const { tree } = engine;
  const node = tree.nodes.get(id);
  if (!node || node.queued) return;
  const parts = [...toTextParts(text), ...selectFiles(node.message, filesToKeep)];
  if (parts.length === 0) return;

  engine.turn?.stop();
  const message: ChatMessage = { id: createRandomId(), role: node.message.role, parts };
  const followers = getVisibleQueueIds(tree);
  engine.dispatch({
    type: "edit",
    message,
    parentId: tree.getParentId(id),
    createdAt: tree.getNextCreatedAt(),
    followers,
  });
  if (message.role === "user") {
    engine.startNewAnswer({ parentId: message.id }, { type: "post", replaces: node.message });
  } else {
    engine.queueState = OPEN;
  }
}

/** Returns the files that an edit keeps: by default, all. Their `leftOut` marks are removed, so they are tried again. */
function selectFiles(message: ChatMessage, filesToKeep: FilePart[] | undefined): FilePart[] {
  const files = message.parts.filter((part) => part.type === "file");
  // Two attachments can have the same URL, so match by identity where possible, and match copies by URL.
  const matches = (file: FilePart, wanted: FilePart) =>
    files.includes(wanted) ? wanted === file : wanted.url === file.url;
  const selected = filesToKeep ? files.filter((file) => filesToKeep.some((wanted) => matches(file, wanted))) : files;
  return selected.map(({ leftOut: _leftOut, ...file }) => file);
}

function switchBranch(engine: ChatEngine, id: string, index: number): void {
  const { tree } = engine;
  const versionId = tree.nodes.has(id) ? tree.getVersionIds(id)[index] : undefined;
  const leafId = versionId === undefined ? null : tree.findBranchEnd(versionId);
  if (leafId !== null && leafId !== tree.leafId()) engine.dispatch({ type: "selectBranch", leafId });
}

function setMessages(engine: ChatEngine, update: Parameters<ChatActions["setMessages"]>[0]): void {
  const { tree, turn } = engine;
  const previousLast = findLastMessage(engine);
  const messages = typeof update === "function" ? update(engine.getMessages()) : update;
  const isLocalCopy = (id: string) => engine.persistence?.turns.hasLocalCopy(id) === true;
  const operation = describeReplacement(tree, messages, { runningId: turn?.id, isLocalCopy });
  const isChange = operation.put.length > 0 || operation.removed.length > 0 || operation.leafId !== tree.leafId();
  if (isChange) engine.dispatch(operation);

  // Drop whatever belonged to the messages that were removed.
  if (turn && !tree.nodes.has(turn.id)) turn.stop();
  if (!previousLast || !tree.nodes.has(previousLast.id)) engine.clearOutcome();
  for (const [streamId, { messageId }] of engine.streams) {
    if (!tree.nodes.has(messageId)) engine.streams.delete(streamId);
  }
}

function toApprovalPatch(approved: boolean, reason: string | undefined): Partial<ToolCall> {
  if (approved) return { state: "running" };
  return reason ? { state: "denied", reason } : { state: "denied" };
}

/** Applies the user's decision to a call of the current answer, if the call is in `expectedState`. */
function decideToolCall(
  engine: ChatEngine,
  callId: string,
  expectedState: ToolCall["state"],
  changes: Partial<ToolCall>,
): void {
  const { turn } = engine;
  const message = turn ? engine.getMessages().findLast(({ id }) => id === turn.id) : findLastMessage(engine);
  if (!message) return;
  // Providers reuse call ids between steps, so take the latest.
  const calls = getToolCalls(message.parts);
  const nth = calls.findLastIndex(({ id }) => id === callId);
  const call = calls[nth];
  if (call?.state !== expectedState) return;
  if (turn) {
    turn.decideToolCall(callId, changes);
    return;
  }
  // The answer continues once every call has been decided.
  const isLastDecision = !waitsForUser(calls.filter((other) => other !== call));
  const patches = [toToolCallPatch({ ...call, ...changes }, nth)];
  const outcome = { status: isLastDecision ? "streaming" : "done" } as const;
  engine.dispatch({ type: "updateCalls", answerId: message.id, calls: patches, outcome });
  if (isLastDecision) engine.startTurn(message.id, { type: "post" });
}

/** Follows a resumable stream that was started elsewhere, unless the chat already has its content. */
function attach(engine: ChatEngine, streamId: string, answerId: string | undefined): void {
  if (engine.turn) return;
  const { tree } = engine;
  const knownStream = engine.streams.get(streamId);
  const leaf = findLeaf(tree)?.message;
  const id = knownStream?.messageId ?? answerId ?? (leaf?.status === "streaming" ? leaf.id : createRandomId());
  if (!tree.nodes.has(id)) {
    const answer: ChatMessage = { id, role: "assistant", parts: [] };
    engine.dispatch({ type: "edit", message: answer, parentId: tree.leafId(), createdAt: tree.getNextCreatedAt() });
  }
  const node = getNode(tree, id);
  const { message, revision } = node;

  // The number of the message's parts that come before this stream's.
  let partCount = 0;
  if (knownStream) {
    // A stream is read a second time only if the first time failed.
    if (message.status !== "error") return;
    partCount = knownStream.partCount;
  } else if (message.status !== "streaming" && endsWithToolCall(message)) {
    // After a browser tool or an approval, a new stream continues the same message.
    partCount = message.parts.length;
  } else if (message.status === "done") {
    return;
  }
  tree.put({ ...node, revision: revision + 1, run: { streamId, partCount, revision: revision + 1 } });
  engine.startTurn(id, { type: "follow" });
}

function endsWithToolCall({ parts }: ChatMessage): boolean {
  return parts.findLast(({ type }) => type === "text" || type === "tool-call")?.type === "tool-call";
}

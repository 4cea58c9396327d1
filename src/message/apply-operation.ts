// The effect of each operation on a chat. The page, the browser's storages and the server all use these functions, so
// they agree on the result. An operation that is rejected changes nothing.
import { MAX_STEPS } from "../protocol/events.ts";
import { applySetMessages, removeMessages } from "./apply-set-messages.ts";
import { updateNode, type ChatNode, type ChatState } from "./chat-state.ts";
import type * as Op from "./operations.ts";
import { denyOpenCalls, getFailurePatch, getToolCalls, isOpenCall, updateToolCalls, cancelOpenCalls } from "./parts.ts";
import { applyOutcome, canContinue, leaveOutFiles, patchToolCalls } from "./tool-call-updates.ts";
import type { ChatMessage } from "./types.ts";

type Rejection = Op.RejectionReason | undefined;

/** Applies an operation to `state`. Returns the reason if it is rejected. */
export function applyOperation(state: ChatState, operation: Op.Operation): Op.RejectionReason | undefined {
  switch (operation.type) {
    case "send":
      return send(state, operation);
    case "unqueue":
      return unqueue(state, operation);
    case "edit":
      return edit(state, operation);
    case "startTurn":
      return startTurn(state, operation);
    case "abandonTurn":
      return abandonTurn(state, operation);
    case "claimTools":
      return claimTools(state, operation);
    case "updateCalls":
      return updateCalls(state, operation);
    case "leaveOutFiles":
      return updateMessage(state, operation.id, (message) => leaveOutFiles(message, operation.files));
    case "rate":
      return rate(state, operation);
    case "selectBranch":
      return selectBranch(state, operation);
    case "setMessages":
      return applySetMessages(state, operation);
    case "writeAnswer":
      return writeAnswer(state, operation);
  }
}

/** Returns the id of the message that an anchor points to, null for the start of the chat, or undefined if it is gone. */
export function resolveAnchor(state: ChatState, anchor: string[]): string | null | undefined {
  if (anchor.length === 0) return null;
  return anchor.find((id) => isSent(state.get(id)));
}

function isSent(node: ChatNode | undefined): boolean {
  return node !== undefined && !node.queued;
}

function send(state: ChatState, { message, createdAt, after, queued }: Op.Send): Rejection {
  const existing = state.get(message.id);
  if (existing) {
    // A message is queued as "stopped" while its files are read, and is sent again once it has them.
    const isAwaitingFiles = existing.queued && existing.message.status === "stopped" && message.status !== "stopped";
    if (isAwaitingFiles) updateNode(state, existing, { message });
    return undefined;
  }
  const parentId = after ? resolveAnchor(state, after) : state.leafId;
  if (parentId === undefined) return "missing";
  state.put({ message, parentId, createdAt, revision: 1, queued });
  return undefined;
}

function unqueue(state: ChatState, { id }: Op.Unqueue): Rejection {
  const node = state.get(id);
  if (!node) return undefined;
  if (!node.queued) return "taken";
  state.remove(id);
  return undefined;
}

function edit(state: ChatState, { message, parentId, createdAt, followers }: Op.Edit): Rejection {
  if (state.get(message.id)) return undefined;
  if (parentId !== null && !isSent(state.get(parentId))) return "missing";
  state.put({ message, parentId, createdAt, revision: 1 });
  state.leafId = message.id;
  moveQueuedMessages(state, followers, message.id);
  return undefined;
}

function startTurn(state: ChatState, { opId, answerId, mode, placement }: Op.Operation<Op.StartTurn>): Rejection {
  const answer = state.get(answerId);
  if (answer) return mode === "new" && answer.turnId !== opId ? "taken" : undefined;
  if (!placement) return "missing";
  const message: ChatMessage = { id: answerId, role: "assistant", parts: [], status: "streaming" };
  return placeAnswer(state, { message, turnId: opId }, placement);
}

function abandonTurn(state: ChatState, { answerId, placement, error }: Op.AbandonTurn): Rejection {
  const outcome = error ? ({ status: "error", error } as const) : ({ status: "stopped" } as const);
  const answer = state.get(answerId);
  if (!answer) {
    if (!placement) return "missing";
    return placeAnswer(state, { message: { id: answerId, role: "assistant", parts: [], ...outcome } }, placement);
  }
  // Another page has continued the answer in the meantime.
  if (answer.message.status === "streaming" || !canContinue(answer.message)) return undefined;
  const { error: _error, ...message } = answer.message;
  const parts = error
    ? updateToolCalls(message.parts, (call) => getFailurePatch(call))
    : cancelOpenCalls(message.parts);
  updateNode(state, answer, { message: { ...message, parts, ...outcome } });
  return undefined;
}

/** Adds a new answer under its question, and takes the question out of the queue if it is there. */
function placeAnswer(
  state: ChatState,
  answer: Pick<ChatNode, "message" | "turnId">,
  { parentId, createdAt, dequeue, replaces, followers }: Op.AnswerPlacement,
): Rejection {
  const question = parentId === null ? undefined : state.get(parentId);
  if (parentId !== null && !question) return "missing";
  if (dequeue) {
    if (!question?.queued) return "taken";
    const previousId = dequeue.after ? resolveAnchor(state, dequeue.after) : question.parentId;
    if (previousId === undefined) return "missing";
    if (previousId !== null) closeOpenCalls(state, previousId);
    updateNode(state, question, { parentId: previousId, queued: undefined });
  } else if (question?.queued) {
    return "missing";
  }

  const answerId = answer.message.id;
  state.put({ ...answer, parentId, createdAt, revision: 1 });
  state.leafId = answerId;
  moveQueuedMessages(state, followers, answerId);
  if (replaces !== undefined) removeIfEmpty(state, replaces);
  return undefined;
}

function moveQueuedMessages(state: ChatState, ids: string[] = [], parentId: string): void {
  for (const id of ids) {
    const node = state.get(id);
    if (node?.queued) updateNode(state, node, { parentId });
  }
}

function removeIfEmpty(state: ChatState, id: string): void {
  const message = state.get(id)?.message;
  if (message?.role !== "assistant" || message.parts.length > 0 || message.status === "streaming") return;
  const ids = new Set([id]);
  const hasSentChild = state.findChildren(ids).some(isSent);
  if (!hasSentChild) removeMessages(state, ids);
}

/**
 * Returns an answer with its open tool calls denied or cancelled, as the model should get it after a new question.
 * Returns undefined if it has none. The denials keep their approval tokens, so that the server can invalidate them.
 */
export function denyPendingCalls(message: ChatMessage): ChatMessage | undefined {
  if (message.status === "streaming") return undefined;
  const hasPendingCalls = getToolCalls(message.parts).some((call) => isOpenCall(call) || call.token);
  return hasPendingCalls ? { ...message, parts: denyOpenCalls(message.parts) } : undefined;
}

/** Denies the open calls of the answer that a new question follows. Its tokens are dropped, as each is sent only once. */
export function closeOpenCalls(state: ChatState, id: string): void {
  const node = state.get(id);
  const denied = node && denyPendingCalls(node.message);
  if (!node || !denied) return;
  const parts = updateToolCalls(denied.parts, (call) => (call.token ? { token: undefined } : false));
  updateNode(state, node, { message: { ...denied, parts } });
}

function claimTools(state: ChatState, { answerId, calls }: Op.ClaimTools): Rejection {
  const answer = state.get(answerId);
  if (!answer) return "missing";
  const storedCalls = getToolCalls(answer.message.parts);
  const areReady = calls.every(({ nth, id }) => storedCalls[nth]?.id === id && storedCalls[nth].state === "ready");
  if (!areReady) return "taken";
  const patches = calls.map(({ nth, id }) => ({ nth, id, state: "running" as const }));
  const patched = patchToolCalls(answer, patches);
  updateNode(state, patched, { message: applyOutcome(patched.message, { status: "streaming" }) });
  return undefined;
}

function updateCalls(state: ChatState, { answerId, calls, outcome }: Op.UpdateCalls): Rejection {
  const answer = state.get(answerId);
  if (!answer) return "missing";
  // Whoever is writing the answer will overwrite it.
  if (answer.message.status === "streaming") return undefined;
  const patched = patchToolCalls(answer, calls);
  let { message } = patched;
  if (patched !== answer) message = applyOutcome(message, outcome);
  if (outcome.finishReason === MAX_STEPS && message.finishReason === "tool_calls") {
    message = { ...message, status: "done", finishReason: MAX_STEPS };
  }
  if (message !== answer.message) updateNode(state, patched, { message });
  return undefined;
}

function updateMessage(state: ChatState, id: string, update: (message: ChatMessage) => ChatMessage): Rejection {
  const node = state.get(id);
  if (!node) return "missing";
  updateNode(state, node, { message: update(node.message) });
  return undefined;
}

function rate(state: ChatState, { id, rating }: Op.Rate): Rejection {
  const node = state.get(id);
  if (!node) return "missing";
  const message = withRating(node.message, rating ?? undefined);
  // The revision of a running answer counts its events, which lets tabs that read it tell whose copy is newer.
  if (message.status === "streaming") state.put({ ...node, message });
  else updateNode(state, node, { message });
  return undefined;
}

/** Returns a message with this rating, or with none. */
export function withRating(message: ChatMessage, rating: ChatMessage["rating"]): ChatMessage {
  if (message.rating === rating) return message;
  const { rating: _rating, ...rest } = message;
  return rating ? { ...rest, rating } : rest;
}

function selectBranch(state: ChatState, { leafId }: Op.SelectBranch): Rejection {
  if (isSent(state.get(leafId))) state.leafId = leafId;
  return undefined;
}

function writeAnswer(state: ChatState, { message, revision, run, turnId }: Op.WriteAnswer): Rejection {
  const node = state.get(message.id);
  if (!node) return "missing";
  const isRunning = message.status === "streaming";
  const isOtherTurn = turnId !== undefined && node.turnId !== undefined && turnId !== node.turnId;
  // Another tab that reads the same answer may have saved a later copy. A stop counts however far that tab has come.
  const isStop = message.status === "stopped" && node.message.status === "streaming";
  if (isOtherTurn || (node.revision > revision && !isStop)) return undefined;
  const { run: _run, turnId: storedTurnId = turnId, ...place } = node;
  state.put({
    ...place,
    message: withRating(message, node.message.rating),
    revision: isRunning ? revision : Math.max(revision, node.revision + 1),
    ...(run && { run }),
    ...(isRunning && storedTurnId && { turnId: storedTurnId }),
  });
  return undefined;
}

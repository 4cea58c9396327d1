// Starts a turn in a stored chat. One write takes the question out of the queue, creates the answer, takes its lease and
// makes it the chat's leaf. The model is called only after that write.
import { applyOperation, denyPendingCalls, resolveAnchor } from "../../message/apply-operation.ts";
import { updateNode } from "../../message/chat-state.ts";
import type { Operation, RejectionReason, StartTurn } from "../../message/operations.ts";
import { getToolCalls } from "../../message/parts.ts";
import { createPendingAnswer, type PendingAnswer } from "../../message/pending-answer.ts";
import { canContinue } from "../../message/tool-call-updates.ts";
import type { ChatMessage } from "../../message/types.ts";
import { throwInvalidField } from "../../model/validate-messages.ts";
import { sanitizeMessage } from "./client-permissions.ts";
import { findServerLease, isExpired, LEASE_MS } from "./leases.ts";
import { releaseClaims } from "./legacy-claims.ts";
import type { ServerNode } from "./records.ts";
import type { ChatTransaction } from "./transaction.ts";

/** The request that would write the answer. */
export type TurnWriter = {
  /** The fencing token of its lease. */
  token: string;
  /** The id with which its response can be resumed, if any. */
  streamId: string | undefined;
};

/** A request either calls the model, or replays what another request has got. Its response begins at the part `from`. */
export type TurnStart =
  | { type: "replay"; from: number }
  | {
      type: "call model";
      from: number;
      pendingAnswer: PendingAnswer;
      /** The answer's finished steps, as the model should get them. */
      answerSoFar: ChatMessage;
      /** The previous answer with its denials' tokens, which go to the model in this request only. */
      deniedPrevious?: ChatMessage | undefined;
    };

const REMEMBERED_REQUESTS = 10;

export async function startTurn(
  chat: ChatTransaction,
  operation: Operation<StartTurn>,
  writer: TurnWriter,
): Promise<TurnStart | RejectionReason> {
  const { answerId, opId, mode, from = 0 } = operation;
  const stored = chat.get(answerId);
  if (stored)
    return mode === "new" ? "taken" : continueAnswer(chat, stored, { opId, from, isRetry: mode === "retry" }, writer);

  const previousId = findPreviousId(chat, operation);
  let deniedPrevious: ChatMessage | undefined;
  if (typeof previousId === "string") {
    await chat.loadContent([previousId]);
    if (!finishPreviousAnswer(chat, previousId, operation.expiredPrevious)) return "busy";
    const previous = chat.get(previousId);
    deniedPrevious = previous && denyPendingCalls(previous.message);
  }

  const rejection = applyOperation(chat, operation);
  const answer = chat.get(answerId);
  if (rejection || !answer) return rejection ?? "missing";
  return { ...takeLease(chat, answer, opId, writer), deniedPrevious };
}

/** Returns the id of the message that a queued question is about to follow. */
function findPreviousId(chat: ChatTransaction, { placement }: StartTurn): string | null | undefined {
  if (!placement?.dequeue || placement.parentId === null) return undefined;
  const question = chat.get(placement.parentId);
  if (!question?.queued) return undefined;
  const { after } = placement.dequeue;
  return after ? resolveAnchor(chat, after) : question.parentId;
}

/** Returns whether the answer before a question is final, so that the model gets all that the user saw of it. */
function finishPreviousAnswer(chat: ChatTransaction, id: string, expired: StartTurn["expiredPrevious"]): boolean {
  const lease = findServerLease(chat.metadata, id);
  if (!lease) {
    chat.setLease(id, undefined);
    return true;
  }
  if (!isExpired(lease, chat.now) || !expired) return false;

  chat.revokeLease(id);
  const truncated = chat.get(id);
  if (truncated && expired.seen) {
    updateNode(chat, truncated, { message: sanitizeMessage({ ...expired.seen, id }, truncated.message) });
  }
  return true;
}

/** Continues a stored answer, unless another request is doing so or the answer has nothing left to add. */
export function continueAnswer(
  chat: ChatTransaction,
  stored: ServerNode,
  request: { opId: string; from: number; isRetry: boolean },
  writer: TurnWriter,
): TurnStart {
  const { id, role } = stored.message;
  if (role !== "assistant") throwInvalidField("answerId", "the id of an answer");
  const replay = { type: "replay", from: request.from } as const;
  const lease = findServerLease(chat.metadata, id);
  if (lease && !isExpired(lease, chat.now) && !request.isRetry) return replay;
  if (lease) chat.revokeLease(id);

  const answer = chat.get(id) ?? stored;
  if (answer.requests && !canContinue(answer.message)) return replay;
  chat.leafId = id;
  return takeLease(chat, answer, request.opId, writer);
}

/** Marks an answer as running, from its last finished step, and gives its lease to `writer`. */
export function takeLease(
  chat: ChatTransaction,
  answer: ServerNode,
  requestId: string,
  { token, streamId }: TurnWriter,
): Extract<TurnStart, { type: "call model" }> {
  const pendingAnswer = createPendingAnswer(answer, Date.now);
  const answerSoFar = pendingAnswer.beginPost(streamId);
  const from = answerSoFar.parts.length;
  const requests = [...(answer.requests ?? []), { id: requestId, from }].slice(-REMEMBERED_REQUESTS);
  // The calls of an unfinished step are dropped, and other calls will take their indexes.
  const keptCallCount = getToolCalls(answerSoFar.parts).length;
  const browserCalls = answer.browserCalls?.filter((nth) => nth < keptCallCount);
  releaseClaims(chat, answer.message.id, keptCallCount);
  chat.put({ ...answer, ...pendingAnswer.take(), requests, browserCalls });
  chat.setLease(answer.message.id, { token, holder: "server", expiresAt: chat.now + LEASE_MS });
  return { type: "call model", from, pendingAnswer, answerSoFar };
}

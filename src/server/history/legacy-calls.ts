// The writes of a 0.2.0 page: `save`, `claim`, and a turn that carries edits. Each replies with `{ life, isBehind }`.
import type { ChatEdit, TurnRequest } from "../../message/edits.ts";
import { createError, type AIStreamError } from "../../protocol/error.ts";
import type { SaveAck } from "../../protocol/events.ts";
import type { ChatRef } from "./chat-reader.ts";
import type { CommitOptions } from "./commit.ts";
import { addClaim } from "./legacy-claims.ts";
import { applyEdit, closePreviousAnswer, getCreatedAt, getEditQuery, isOfDeletedChat } from "./legacy-edits.ts";
import { continueAnswer, takeLease, type TurnStart, type TurnWriter } from "./start-turn.ts";
import { updateChat, type ChatTransaction } from "./transaction.ts";

export function createDeletedError(): AIStreamError {
  return createError("storage", "This chat has been deleted.", { status: 404 });
}

export async function saveEdit(ref: ChatRef, edit: ChatEdit, limits: CommitOptions["limits"]): Promise<SaveAck> {
  const awaitedAnswerIds = edit.messages.flatMap(({ message, calls, rewrite }) =>
    calls?.length || rewrite ? message.id : [],
  );
  const query = { ...getEditQuery(edit), awaitedAnswerIds, limits };
  const { result, transaction } = await updateChat(ref, query, async (chat) =>
    isOfDeletedChat(chat, edit) ? "deleted" : await applyEdit(chat, edit),
  );
  return result === "deleted" ? { isBehind: true } : { life: transaction.cursor?.generation, isBehind: !result };
}

/** Returns true only for the first caller with this key. */
export async function claimKey(ref: ChatRef, key: string): Promise<boolean> {
  const { result } = await updateChat(ref, {}, (chat) => {
    if (!chat.cursor || chat.metadata.claims.includes(key)) return false;
    addClaim(chat, key);
    return true;
  });
  return result;
}

/** Stores the edits of a turn, and takes the lease on its answer unless another request has asked for it. */
export async function startLegacyTurn(
  ref: ChatRef,
  request: TurnRequest,
  writer: TurnWriter,
  limits: CommitOptions["limits"],
): Promise<{ receipt: SaveAck; turn: TurnStart; transaction: ChatTransaction }> {
  const { answerId, parentId, requestId } = request;
  const previousId = request.messages.find(({ message }) => message.id === parentId)?.parentId;
  // The first request for an answer has the answer's id as its own.
  const awaitedId = requestId === answerId ? previousId : answerId;
  const { headerIds = [], contentIds = [] } = getEditQuery(request);
  const query = {
    headerIds: parentId === null ? headerIds : [...headerIds, parentId],
    contentIds: [...contentIds, answerId],
    opIds: [requestId],
    awaitedAnswerIds: awaitedId ? [awaitedId] : [],
    limits,
  };
  const { result, transaction } = await updateChat(ref, query, (chat) => beginTurn(chat, request, writer));
  return {
    receipt: { life: transaction.cursor?.generation, isBehind: result.isBehind },
    turn: result.turn,
    transaction,
  };
}

async function beginTurn(
  chat: ChatTransaction,
  request: TurnRequest,
  writer: TurnWriter,
): Promise<{ turn: TurnStart; isBehind: boolean }> {
  const { answerId, requestId, from, isRetry = false } = request;
  const stored = chat.get(answerId);
  const repeated = stored?.requests?.find(({ id }) => id === requestId) ?? chat.storedResults.get(requestId);
  if (repeated) return { turn: { type: "replay", from: repeated.from ?? 0 }, isBehind: true };
  // The edits must be able to change the calls of an answer that this request takes over.
  if (isRetry) chat.revokeLease(answerId);

  const edit = !stored && isOfDeletedChat(chat, request) ? toNewChat(request) : await placeUnread(chat, request);
  const isAsExpected = await applyEdit(chat, { ...edit, leafId: undefined });
  const answer = chat.get(answerId);
  const turn = answer
    ? continueAnswer(chat, answer, { opId: requestId, from, isRetry }, writer)
    : await createAnswer(chat, edit, writer);
  if (turn.type === "replay") return { turn, isBehind: true };
  chat.newResults.set(requestId, { version: chat.nextVersion, from: turn.from });
  return { turn, isBehind: (!isAsExpected && !answer) || turn.from !== edit.from };
}

async function createAnswer(chat: ChatTransaction, request: TurnRequest, writer: TurnWriter): Promise<TurnStart> {
  const { answerId, parentId, requestId } = request;
  const question = parentId === null ? undefined : chat.get(parentId);
  if (!question || question.queued)
    throw createError("storage", "This message is no longer in the chat.", { status: 404 });
  const deniedPrevious = await closePreviousAnswer(chat, question.message.id);
  const createdAt = getCreatedAt(chat, request);
  const answer = { message: { id: answerId, role: "assistant" as const, parts: [] }, parentId, createdAt, revision: 0 };

  // A request that was stopped on its way can arrive after the next one, and must not change the visible branch then.
  if (chat.leafId !== null) await chat.loadHeaders({ ids: [chat.leafId] });
  const leaf = chat.leafId === null ? undefined : chat.get(chat.leafId);
  if (!leaf || leaf.createdAt <= createdAt) chat.leafId = answerId;
  return { ...takeLease(chat, answer, requestId, writer), deniedPrevious };
}

/** Of a turn in a chat that has been deleted, only a new question remains. It starts an empty chat. */
function toNewChat(request: TurnRequest): TurnRequest {
  const question = request.messages.find(({ message }) => message.id === request.parentId && message.role === "user");
  if (!question) throw createDeletedError();
  return { ...request, from: 0, removed: [], messages: [{ ...question, parentId: null }] };
}

/** If the page could not load the chat, its first message goes after the stored ones. */
async function placeUnread(chat: ChatTransaction, request: TurnRequest): Promise<TurnRequest> {
  const { leafId } = chat;
  if (!request.isUnread || leafId === null) return request;
  await chat.loadHeaders({ ids: [leafId] });
  const isNewRoot = (edit: TurnRequest["messages"][number]) => edit.parentId === null && !chat.get(edit.message.id);
  return {
    ...request,
    messages: request.messages.map((edit) => (isNewRoot(edit) ? { ...edit, parentId: leafId } : edit)),
  };
}

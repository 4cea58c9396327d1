import { createPendingAnswer, type PendingAnswer } from "../../message/pending-answer.ts";
import type { TurnRequest } from "../../message/edits.ts";
import { toOpenAIMessages, type OpenAIMessage } from "../../message/openai-messages.ts";
import { updateToolCalls, splitIntoSteps, getToolCalls, waitsForUser } from "../../message/parts.ts";
import { stopIfStreaming } from "../../message/tree.ts";
import type { ChatMessage } from "../../message/types.ts";
import { throwInvalidField } from "../../model/validate-messages.ts";
import { createError } from "../../protocol/error.ts";
import { applyEdit, createdAtOf, isOfDeletedChat, pathTo, touch } from "./apply-edit.ts";
import { withoutFiles } from "./browser-word.ts";
import type { StoredMessage } from "./store.ts";
import { chatDeleted, type OpenChat } from "./update.ts";
import { asItStands, cutShort, isBeingWritten } from "./writers.ts";

/** What a request comes to: the model is asked, or the browser is given what another request has got. */
export type Beginning =
  { to: "ask"; draft: PendingAnswer; messages: OpenAIMessage[]; isBehind: boolean } | { to: "replay"; from: number };

const REMEMBERED_REQUESTS = 50;

/** Of a turn in a chat that has been deleted, only a new question is left. */
function inEmptyChat(turn: TurnRequest): TurnRequest {
  const question = turn.messages.find(({ message }) => message.id === turn.parentId && message.role === "user");
  if (!question) throw chatDeleted();
  return { ...turn, from: 0, removed: [], messages: [{ ...question, parentId: null }] };
}

function afterWhatIsStored(chat: OpenChat, turn: TurnRequest): TurnRequest {
  const messages = turn.messages.map((edit) =>
    edit.parentId === null ? { ...edit, parentId: chat.head.leafId } : edit,
  );
  return { ...turn, messages };
}

/** Whether the model has anything to add to an answer that it has begun. */
function goesOn({ status, finishReason, parts }: ChatMessage): boolean {
  if (waitsForUser(parts)) return false;
  const lastStep = splitIntoSteps(parts).at(-1)!;
  return status !== "done" || finishReason === "max_steps" || getToolCalls(lastStep).some((call) => !call.byProvider);
}

/** The denials of the answer before go with this request alone. */
function spendDenials(chat: OpenChat, path: StoredMessage[]) {
  const before = path.findLast(({ message }) => message.role === "assistant");
  if (
    !before ||
    before.writer ||
    !getToolCalls(before.message.parts).some(({ state, token }) => state === "denied" && token)
  )
    return;
  const parts = updateToolCalls(before.message.parts, ({ state }) => state === "denied" && { token: undefined });
  chat.messages.set(before.message.id, { ...before, message: { ...before.message, parts } });
}

function answerToWrite(chat: OpenChat, turn: TurnRequest): StoredMessage {
  const { answerId, parentId } = turn;
  const stored = chat.messages.get(answerId);
  if (stored && stored.message.role !== "assistant") throwInvalidField("answerId", "the id of an answer");
  if (stored) return asItStands(stored);
  if (!chat.messages.has(parentId!))
    throw createError("storage", "This message is no longer in the chat.", { status: 404 });
  return {
    message: { id: answerId, role: "assistant", parts: [] },
    parentId,
    createdAt: createdAtOf(turn),
    revision: 0,
  };
}

/** Stores what is new in a turn, and makes `writerId` the writer of its answer, unless that has been asked for already. */
export function beginTurn(
  chat: OpenChat,
  given: TurnRequest,
  writerId: string,
  streamId: string | undefined,
): Beginning {
  const { answerId, requestId } = given;
  const stored = chat.messages.get(answerId);
  const repeated = stored?.requests?.find(({ id }) => id === requestId);
  if (repeated) return { to: "replay", from: repeated.from };
  if (isBeingWritten(stored) && !given.isRetry) return { to: "replay", from: given.from };
  if (stored?.writer) chat.messages.set(answerId, cutShort(stored));

  const turn =
    !stored && isOfDeletedChat(chat, given)
      ? inEmptyChat(given)
      : given.isUnread
        ? afterWhatIsStored(chat, given)
        : given;
  applyEdit(chat, { ...turn, leafId: undefined });
  const hasNewParent = turn.messages.some(
    ({ message, parentId }) => parentId && chat.messages.get(message.id)?.parentId !== parentId,
  );
  const answer = answerToWrite(chat, turn);
  if (answer.requests && !goesOn(answer.message)) return { to: "replay", from: turn.from };

  const path = pathTo(chat, answer.parentId);
  const without = new Map(turn.without ?? []);
  const history = path.map((node) =>
    withoutFiles(stopIfStreaming(asItStands(node).message), without.get(node.message.id) ?? []),
  );
  const draft = createPendingAnswer(answer, Date.now);
  const soFar = draft.beginPost(streamId);
  const requests = [...(answer.requests ?? []), { id: requestId, from: soFar.parts.length }].slice(
    -REMEMBERED_REQUESTS,
  );
  // The calls of an unfinished step go, and others will take their places.
  const browserCalls = answer.browserCalls?.filter((nth) => nth < getToolCalls(soFar.parts).length);
  chat.messages.set(answerId, {
    ...answer,
    ...draft.take(),
    requests,
    browserCalls,
    writer: { id: writerId, at: Date.now() },
  });
  spendDenials(chat, path);
  // A request that was stopped on its way can arrive after the next one.
  const isLate = !stored && (chat.messages.get(chat.head.leafId!)?.createdAt ?? 0) > answer.createdAt;
  if (!isLate) chat.head = { ...chat.head, leafId: answerId };
  touch(chat);
  return {
    to: "ask",
    draft,
    messages: toOpenAIMessages([...history, soFar]),
    isBehind: hasNewParent || soFar.parts.length !== turn.from,
  };
}

import { HISTORY_PARAMETER, TURN_FIELD, type HistoryCall, type TurnRequest } from "../../message/edits.ts";
import type { ChatMessage } from "../../message/types.ts";
import { withDeadline } from "../../utils/timeout.ts";
import { toHiddenError, resolveOwner } from "../../model/failures.ts";
import type { SaveAck } from "../../protocol/events.ts";
import { createRandomId } from "../../utils/random-id.ts";
import type { HistoryOptions } from "../options.ts";
import { jsonResponse } from "../responses.ts";
import type { RequestContext, OpenRecord } from "../run-answer.ts";
import { applyEdit, isOfDeletedChat } from "./apply-edit.ts";
import { beginTurn } from "./begin-turn.ts";
import { checkCall, checkEdit, checkTurn } from "./check-edit.ts";
import { createRecorder } from "./recorder.ts";
import { replay } from "./replay.ts";
import { writeTitle } from "./title.ts";
import { chatDeleted, STORE_LIMIT_MS, updateChat, type ChatPlace } from "./update.ts";
import { letWritersEnd, untilWritten } from "./writers.ts";

type Input = Record<string, unknown>;

export type HistoryRoutes = {
  /** Answers a request that has the `history` parameter. `body` is a POST's. */
  serve(request: Request, body: Input | undefined): Promise<Response>;
  /** Checks a POST that names a chat. Nothing is stored until what this returns is called. */
  prepare(call: RequestContext, input: Input): Promise<OpenRecord>;
};

const REMEMBERED_CLAIMS = 20;

const asStorageFailure = (thrown: unknown) => Promise.reject(toHiddenError(thrown, "storage"));

async function save(place: ChatPlace, body: unknown): Promise<SaveAck> {
  const edit = checkEdit(body);
  await letWritersEnd(
    place,
    edit.messages.flatMap(({ message, calls, rewrite }) => (calls?.length || rewrite ? message.id : [])),
  );
  const { result, stored } = await updateChat(place, {}, (chat) =>
    isOfDeletedChat(chat, edit) ? "deleted" : applyEdit(chat, edit),
  );
  return result === "deleted"
    ? { isBehind: true }
    : { life: stored?.head.life, isBehind: result === "changed on the way" };
}

async function claim(place: ChatPlace, key: string): Promise<boolean> {
  const { result } = await updateChat(place, { only: [] }, (chat) => {
    if (!chat.exists || chat.head.claims.includes(key)) return false;
    chat.head = { ...chat.head, claims: [...chat.head.claims, key].slice(-REMEMBERED_CLAIMS) };
    return true;
  });
  return result;
}

export function createHistoryRoutes({ store, owner: whose, title }: HistoryOptions): HistoryRoutes {
  if (typeof whose !== "function")
    throw new TypeError('`history` needs an `owner` function. With one user, `() => "me"` will do.');
  if (!store) throw new TypeError("`history` needs a `store`, such as memoryChats().");

  async function perform(owner: string, asked: HistoryCall, body: unknown): Promise<unknown> {
    switch (asked.do) {
      case "list":
        return store.list(owner, { search: asked.search, limit: asked.limit, after: asked.after });
      case "load":
        return store.load(owner, asked.id);
      case "delete":
        return store.delete(owner, asked.id);
      case "rename":
        return store.rename(owner, asked.id, asked.title);
      case "save":
        return save({ store, owner, id: asked.id }, body);
      case "claim":
        return claim({ store, owner, id: asked.id }, asked.key);
    }
  }

  function recordOf(call: RequestContext, place: ChatPlace, turn: TurnRequest, fields: Input): OpenRecord {
    const { answerId } = turn;

    async function* replayed(from: number, signal: AbortSignal) {
      const stored = await untilWritten(place, answerId, signal).catch(asStorageFailure);
      if (!stored) throw chatDeleted();
      yield* replay(stored.message, from);
    }

    function nameChat(answer: ChatMessage) {
      if (!title || answer.status !== "done" || answer.finishReason === "tool_calls") return;
      call.background.add(
        writeTitle(title, place, answer, call.request).catch((thrown: unknown) => call.report(toHiddenError(thrown))),
      );
    }

    return async ({ streamId, stop }) => {
      const answerBefore = turn.messages.find(({ message }) => message.id === turn.parentId)?.parentId;
      await letWritersEnd(place, turn.requestId !== answerId ? [answerId] : answerBefore ? [answerBefore] : []).catch(
        asStorageFailure,
      );
      const writerId = createRandomId();
      const { result, stored } = await updateChat(place, {}, (chat) => beginTurn(chat, turn, writerId, streamId)).catch(
        asStorageFailure,
      );
      const receipt = { life: stored?.head.life, isBehind: result.to === "replay" || result.isBehind };
      if (result.to === "replay") return { receipt, replay: (_, signal) => replayed(result.from, signal) };
      const recorder = createRecorder({
        call,
        place,
        answerId,
        writerId,
        draft: result.draft,
        seen: stored!,
        everyMs: store.writeEveryMs ?? 1000,
        onLost: stop,
        onStored: stored!.head.titledBy === "question" ? nameChat : () => {},
      });
      return { receipt, input: { ...fields, messages: result.messages }, recorder };
    };
  }

  return {
    async serve(request, body) {
      const owner = await resolveOwner(whose, request);
      const asked = checkCall(request.method, new URL(request.url).searchParams.get(HISTORY_PARAMETER)!);
      const result = await withDeadline(STORE_LIMIT_MS * 2, "The history's store", () =>
        perform(owner, asked, body),
      ).catch(asStorageFailure);
      return jsonResponse(result ?? null);
    },
    async prepare(call, { [TURN_FIELD]: given, ...fields }) {
      const owner = await resolveOwner(whose, call.request);
      const turn = checkTurn(given, TURN_FIELD);
      return recordOf(call, { store, owner, id: turn.id }, turn, fields);
    },
  };
}

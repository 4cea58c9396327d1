// Handles a request for an answer in a stored chat: it stores the request's changes, and then either has the model
// called with the stored branch and records the answer, or replays the answer that an earlier request has got.
import type { TurnRequest } from "../../message/edits.ts";
import { toOpenAIMessages } from "../../message/openai-messages.ts";
import type { TurnPushRequest } from "../../message/sync-protocol.ts";
import { leaveOutFiles } from "../../message/tool-call-updates.ts";
import type { ChatMessage } from "../../message/types.ts";
import { toHiddenError } from "../../model/failures.ts";
import { openModel, type Model } from "../../model/model.ts";
import { toEvents, type Batch } from "../../protocol/batches.ts";
import { STOPPED, type AIEvent, type SaveAck } from "../../protocol/events.ts";
import { createRandomId } from "../../utils/random-id.ts";
import type { HistoryOptions } from "../options.ts";
import type { ModelCall, RequestContext, StartHistoryTurn } from "../types.ts";
import { readBranch } from "./branch.ts";
import type { ChatRef } from "./chat-reader.ts";
import { createDeletedError, startLegacyTurn } from "./legacy-calls.ts";
import { countTokens } from "./message-rows.ts";
import { pushOperations } from "./push.ts";
import { Recorder } from "./recorder.ts";
import { readFinalAnswer, toReplayEvents } from "./replay.ts";
import type { TurnStart, TurnWriter } from "./start-turn.ts";
import { writeTitle } from "./title.ts";
import type { ChatTransaction } from "./transaction.ts";

export type HistoryTurn = {
  context: RequestContext;
  options: HistoryOptions;
  ref: ChatRef;
  request: TurnPushRequest | TurnRequest;
  answerId: string;
  /** The other fields of the request's body, which the model gets beside `messages`. */
  fields: Record<string, unknown>;
};

type StoredTurn = { receipt: SaveAck; turn: TurnStart | undefined; transaction: ChatTransaction | undefined };

const DEFAULT_WRITE_EVERY_MS = 1000;

export function throwStorageError(thrown: unknown): never {
  throw toHiddenError(thrown, "storage");
}

export function createTurnStarter(historyTurn: HistoryTurn): StartHistoryTurn {
  const { context, options, ref, answerId } = historyTurn;
  return async ({ streamId, stop }) => {
    const token = createRandomId();
    const { receipt, turn, transaction } = await storeTurn(historyTurn, { token, streamId }).catch(throwStorageError);
    if (!turn || !transaction) return { receipt, replay: replayNothing };
    if (turn.type === "replay")
      return { receipt, replay: (_, signal) => replayAnswer(ref, answerId, turn.from, signal) };

    const header = transaction.findHeader(answerId);
    if (!header) throw new Error("The answer was not stored.");
    const needsTitle = transaction.metadata.titledBy === "question";
    let question: ChatMessage | undefined;
    const recorder = new Recorder({
      context,
      transaction,
      answerId,
      token,
      pendingAnswer: turn.pendingAnswer,
      writeEveryMs: options.store.writeEveryMs ?? DEFAULT_WRITE_EVERY_MS,
      onLeaseLost: stop,
      onStored(answer) {
        const { title: model } = options;
        const isFinished = answer.status === "done" && answer.finishReason !== "tool_calls";
        if (!model || !needsTitle || !question || !isFinished) return;
        const titling = writeTitle({ model, ref, question, answer, request: context.request });
        context.background.add(titling.catch((thrown: unknown) => context.report(toHiddenError(thrown))));
      },
    });

    const prepareCall: ModelCall = async (model) => {
      const { answerSoFar, deniedPrevious } = turn;
      const branch = await readBranch(ref, header, countTokens(answerSoFar), options.maxTokens).catch(
        throwStorageError,
      );
      if (needsTitle && options.title) question = branch.messages.find(({ role }) => role === "user");
      const without = new Map(historyTurn.request.without);
      const history = branch.messages.map((stored) => {
        const message = stored.id === deniedPrevious?.id ? deniedPrevious : stored;
        return leaveOutFiles(message, without.get(message.id) ?? []);
      });
      const input = { ...historyTurn.fields, messages: toOpenAIMessages([...history, answerSoFar]) };
      return { input, model: branch.leftOutTurns > 0 ? withLeftOutTurns(model, branch.leftOutTurns) : model };
    };
    return { receipt, recorder, prepareCall };
  };
}

async function storeTurn({ ref, request, options }: HistoryTurn, writer: TurnWriter): Promise<StoredTurn> {
  const limits = { maxBytesPerOwner: options.maxBytesPerOwner };
  if (!("operations" in request)) return startLegacyTurn(ref, request, writer, limits);
  const { response, turn, transaction } = await pushOperations(ref, request, { limits, writer });
  return { receipt: { life: response.generation, isBehind: !response.cursor, push: response }, turn, transaction };
}

/** Stands in for the model when the turn was rejected. The receipt tells the page why. */
async function* replayNothing(): AsyncGenerator<AIEvent> {
  yield { type: "end", reason: STOPPED };
}

async function* replayAnswer(ref: ChatRef, id: string, from: number, signal: AbortSignal): AsyncGenerator<AIEvent> {
  const answer = await readFinalAnswer(ref, id, signal).catch(throwStorageError);
  if (!answer) throw createDeletedError();
  yield* toReplayEvents(answer, from);
}

/** Adds the turns that the history left out to `metadata.leftOutTurns`, which `withContextWindow` may set too. */
function withLeftOutTurns<T>(model: Model<T>, count: number): Model<T> {
  function addCount(event: Batch[number]): Batch[number] {
    if (event.type !== "metadata" || typeof event.metadata.leftOutTurns !== "number") return event;
    return { ...event, metadata: { ...event.metadata, leftOutTurns: event.metadata.leftOutTurns + count } };
  }

  async function* reportCount(batches: AsyncIterable<Batch>): AsyncGenerator<Batch> {
    let prefix: Batch = [{ type: "metadata", metadata: { leftOutTurns: count } }];
    for await (const batch of batches) {
      yield [...prefix, ...batch.map(addCount)];
      prefix = [];
    }
    if (prefix.length > 0) yield prefix;
  }

  return async (...call) => toEvents(reportCount(await openModel(model, ...call)));
}

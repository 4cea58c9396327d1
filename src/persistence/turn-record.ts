import { getFilePatches, TURN_FIELD, type TurnRequest } from "../message/edits.ts";
import { getToolCalls, waitsForUser } from "../message/parts.ts";
import type { ChatMessage } from "../message/types.ts";
import { STOPPED } from "../protocol/events.ts";
import { createRandomId } from "../utils/random-id.ts";
import { idleTimer } from "./job-line.ts";
import type { Ledger } from "./ledger.ts";
import { withoutFileData, type Parcel } from "./parcel.ts";
import type { SavedChatHost, TurnRecord } from "./saver-types.ts";

/** Why the chat is loaded again. */
export type Look = "to know what landed" | "a look";

/** What a turn's record needs of the saver that works in the background. */
export type RecordHost = {
  ledger: Ledger;
  isOpen(): boolean;
  /** Resolves when no save is on its way, or that is taking too long. */
  settled(): Promise<void>;
  /** The edits that go with a turn's request. */
  parcelOfTurn(history: ChatMessage[], answer: ChatMessage): Parcel;
  /** Takes the server's word on which life of the chat this is, and drops what was stored in another. */
  enterLife(life: string | undefined): void;
  /** Makes a look the saver's next job, unless it has one due. */
  lookNext(purpose: Look): void;
  lookSoon: () => void;
  catchUp: () => Promise<void>;
  /** Tells lists and other tabs that the chat has changed. */
  report: () => void;
};

/** When to look whether another device has gone on with an answer. */
const GO_ON_DELAYS_MS = [500, 2000, 6000];
/** When a list is told to look for the title that a model may be writing. */
const TITLE_DELAYS_MS = [500, 2000, 6000, 20_000];

/** Writes a turn's request for a server that is the record, and follows what becomes of it. */
export function createTurnRecord(id: string, chat: SavedChatHost, saver: RecordHost): TurnRecord {
  const { tree } = chat;
  const { ledger } = saver;
  /** What the running turn's request carries, until it is known to have landed. */
  let inTurn: Parcel | undefined;
  let posted: string | undefined;
  let afterTurn: Look | undefined;

  return {
    async request({ start, history, answer, signal }) {
      const answerId = answer.id;
      // A save that is on its way must not overtake this.
      await saver.settled();
      if (signal.aborted) return {};
      const isFirstOfTurn = posted !== answerId;
      posted = answerId;
      inTurn = saver.parcelOfTurn(history, answer);
      const without = new Map(
        history.map((message) => [message.id, getFilePatches(message, tree.nodes.get(message.id)?.message)]),
      );
      const isTooLarge = (one: string, index: number) =>
        without.get(one)?.some(([at, why]) => at === index && why === "too_large") ?? false;
      const request: TurnRequest = {
        ...inTurn.edit,
        messages: inTurn.edit.messages.map((edit) =>
          withoutFileData(edit, (index) => isTooLarge(edit.message.id, index)),
        ),
        answerId,
        parentId: start.parentId,
        createdAt: start.createdAt,
        // Two tabs that both send a queued message make the same request.
        requestId: isFirstOfTurn && !start.message.status ? answerId : createRandomId(),
        from: answer.parts.length,
        isRetry: !!start.message.status && start.message.status !== "done",
        isUnread: !saver.isOpen(),
        without: [...without].filter(([, notes]) => notes.length),
      };
      return { [TURN_FIELD]: request };
    },
    begun: (message) => ledger.compareCalls(message),
    hear(event) {
      // Somebody else has stopped it, perhaps by deleting the chat.
      if (event.type === "end" && event.reason === STOPPED) afterTurn ??= "to know what landed";
      if (event.type !== "start" || !event.receipt || !inTurn) return;
      saver.enterLife(event.receipt.life);
      if (event.receipt.isBehind) afterTurn = "a look";
      inTurn.land();
      inTurn = undefined;
      ledger.stored.add(posted!);
      saver.report();
    },
    async claim({ id: answerId, parts }) {
      // Not by the stream: two devices can get one reply through two requests.
      const key = `${getToolCalls(parts).findIndex(({ state }) => state === "ready")} ${answerId}`.slice(0, 200);
      const won = await chat.storage().claim?.(id, key);
      if (won === false) afterTurn = "a look";
      return won;
    },
    callChanged(callId) {
      chat.sync();
      const { message } = tree.nodes.get(chat.turn()!.id)!;
      ledger.callChanged(
        message.id,
        getToolCalls(message.parts).findLastIndex((call) => call.id === callId),
      );
    },
    rested(answerId) {
      const node = tree.nodes.get(answerId);
      const { status, parts = [] } = { ...node?.message };
      const wasFollowed = posted !== answerId;
      if (node) ledger.answered(node);
      // The device that asked may go on with it, after its tools.
      const mayGoOn = status === "done" && (wasFollowed || afterTurn === "a look");
      if (mayGoOn && waitsForUser(parts)) for (const ms of GO_ON_DELAYS_MS) idleTimer(saver.lookSoon, ms);
      const need = mayGoOn ? "a look" : (afterTurn ?? (inTurn && "to know what landed"));
      if (need) saver.lookNext(need);
      inTurn = posted = afterTurn = undefined;
      saver.report();
      if (tree.layout().path.filter((one) => ledger.stored.has(one)).length <= 2)
        for (const ms of TITLE_DELAYS_MS) idleTimer(saver.report, ms);
    },
    catchUp: saver.catchUp,
  };
}

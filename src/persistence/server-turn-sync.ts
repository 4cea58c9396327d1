// With `serverStorage`, the server writes the answers. A turn's request carries the page's unsent operations, the last of
// which is `startTurn`. Only such a request can carry that operation, so until it is acknowledged it holds back those
// behind it. If the server cannot be reached, it stays in the outbox, and the turn starts again when the server is back.
import { getFilePatches, toToolCallPatch, TURN_FIELD, type FilePatch } from "../message/edits.ts";
import type { Operation, StartTurn } from "../message/operations.ts";
import { getToolCalls, waitsForUser } from "../message/parts.ts";
import type { SavedMessage } from "../message/saved.ts";
import { MAX_OPERATIONS, type Cursor, type PushResponse, type TurnPushRequest } from "../message/sync-protocol.ts";
import { canContinue } from "../message/tool-call-updates.ts";
import type { ChatMessage, ToolCall } from "../message/types.ts";
import { createError, type AIStreamErrorJSON } from "../protocol/error.ts";
import { MAX_STEPS, type AIEvent } from "../protocol/events.ts";
import { createRandomId } from "../utils/random-id.ts";
import type { PersistenceController } from "./controller.ts";
import { isUnreachable } from "./errors.ts";
import { addLocalAnswer, dropSupersededAnswers, findLocalAnswer, removeLocalAnswer } from "./local-answers.ts";
import { UNKNOWN_VERSION, type PendingOperation } from "./pending-operations.ts";
import { setBackgroundTimeout, type Job } from "./retry-queue.ts";
import type { AnswerRequest, TurnSync } from "./turn-sync.ts";

type UnsentTurn = PendingOperation & { operation: Operation<StartTurn> };

/** How often to pull while another page's answer is running. */
const POLL_MS = 2000;
/** A request with no reply after this long is checked by a pull, which reports a dead server. */
const PROBE_MS = 3000;
/** When to pull after following an answer that waits, since the page that asked for it may run its tools. */
const TOOL_POLLS_MS = [500, 2000, 6000];
const FIRST_RESTART_MS = 1000;
/** A turn that fails this often although pulls and pushes work becomes the answer's error, and waits for Retry. */
const MAX_RESTARTS = 3;

export class ServerTurnSync implements TurnSync {
  readonly #controller: PersistenceController;
  /** The indexes of the running answer's calls whose changes are in no operation yet. */
  readonly #changedCalls = new Set<number>();
  /** The request whose acknowledgement is awaited. `isExact` is false if it left out files that the page has. */
  #request: { operations: Operation[]; since: Cursor | undefined; isExact: boolean } | undefined;
  /** Identifies the latest request of the running turn. It is undefined if the turn has only followed another page's. */
  #attempt: object | undefined;
  #restart = { count: 0, notBefore: 0 };
  /** A turn was rejected, so the page's copy is out of date and must not start another. */
  #isOutOfDate = false;
  #pullTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(controller: PersistenceController) {
    this.#controller = controller;
  }

  #findUnsentTurn(): UnsentTurn | undefined {
    return this.#controller.pending.unsent.find((entry): entry is UnsentTurn => entry.operation.type === "startTurn");
  }

  /** Only a request for an answer can start a turn. Any other way, it is stored as having failed or stopped. */
  #abandon(entry: UnsentTurn, error: AIStreamErrorJSON | undefined): void {
    const { opId, generation, answerId, placement } = entry.operation;
    // With the same id, the server applies only one of the two, whichever arrives first.
    this.#controller.pending.replace(entry, { type: "abandonTurn", opId, generation, answerId, placement, error });
    this.#controller.schedule();
  }

  beforeAdd(operation: Operation): void {
    if (operation.type === "send" || operation.type === "unqueue") {
      const id = operation.type === "send" ? operation.message.id : operation.id;
      this.#controller.pending.remove((entry) => entry.state === "unsent" && getPlaceholderId(entry) === id);
    }
    if (operation.type !== "startTurn") return;
    const earlier = this.#findUnsentTurn();
    if (earlier) this.#abandon(earlier, findLocalAnswer(this.#controller, earlier.operation.answerId)?.error);
    this.#restart = { count: 0, notBefore: 0 };
  }

  selectPushable(unsent: PendingOperation[], isLeaving: boolean): PendingOperation[] {
    const { host } = this.#controller;
    const turnIndex = unsent.findIndex(({ operation }) => operation.type === "startTurn");
    // The running turn's request carries them.
    if (turnIndex >= 0 && host.getRunningAnswer() && !isLeaving) return [];
    const beforeTurn = turnIndex < 0 ? unsent : unsent.slice(0, turnIndex);
    return beforeTurn.filter((entry) => !this.#isAwaitingFiles(entry));
  }

  #isAwaitingFiles(entry: PendingOperation): boolean {
    const id = getPlaceholderId(entry);
    return id !== undefined && this.#controller.host.isLoadingFiles(id);
  }

  handleTurnStarted(answerId: string): void {
    removeLocalAnswer(this.#controller, answerId);
    this.#changedCalls.clear();
  }

  beginRequest({ answer, history, kind }: AnswerRequest): () => Promise<object> {
    const controller = this.#controller;
    this.#addCallUpdates(controller.host.getRunningAnswer()?.message);
    const from = answer.parts.length;
    let turn: PendingOperation | undefined = this.#findUnsentTurn();
    if (turn?.operation.type !== "startTurn" || turn.operation.answerId !== answer.id) {
      const mode = kind === "continue" ? kind : "retry";
      turn = controller.add({ type: "startTurn", opId: createRandomId(), answerId: answer.id, mode, from });
    } else if (kind === "fallback") {
      // The server may have stored the first request, and its failure, under the old id.
      controller.pending.replace(turn, { ...turn.operation, opId: createRandomId(), mode: "retry", from });
    }
    const start = turn;
    const attempt = {};
    this.#attempt = attempt;
    return async () => {
      await controller.whenInOutbox();
      // The turn may have been stopped in the meantime, and its request is then never sent.
      return this.#attempt === attempt ? this.#buildRequest(start, history) : {};
    };
  }

  #buildRequest(start: PendingOperation, history: ChatMessage[]): object {
    const { scope, chatId, pending, confirmed, host } = this.#controller;
    const unsent = pending.unsent.filter((entry) => !this.#isAwaitingFiles(entry));
    const operations = unsent.slice(0, unsent.indexOf(start) + 1).map(({ operation }) => operation);
    if (scope === undefined || operations.length > MAX_OPERATIONS) {
      throw createError("storage", "This chat's earlier changes have not been saved yet.", { retryable: true });
    }

    // `history` has marks on the files that this request tries to do without.
    const without = history.flatMap((message): [string, FilePatch[]][] => {
      const patches = getFilePatches(message, host.findMessage(message.id));
      return patches.length > 0 ? [[message.id, patches]] : [];
    });
    const sent = operations.map((operation) => withoutOversizedFiles(operation, new Map(without)));
    const isExact = sent.every((operation, index) => operation === operations[index]);
    this.#request = { operations, since: confirmed.cursor, isExact };
    this.#schedulePull(PROBE_MS);
    const request: TurnPushRequest = { id: chatId, scope, since: confirmed.cursor, operations: sent, without };
    return { [TURN_FIELD]: request };
  }

  handleEvent(event: AIEvent): void {
    const request = this.#request;
    const response = request && getPushResponse(event, request.operations);
    if (!request || !response) return;
    this.#request = undefined;
    clearTimeout(this.#pullTimer);
    const canFollow = request.isExact && request.since === this.#controller.confirmed.cursor;
    this.#controller.pusher.acknowledge(request.operations, canFollow ? response : { ...response, cursor: undefined });
  }

  handleReconnecting(): void {
    this.#controller.requestPull();
  }

  handleCallChanged(nth: number, isStreaming: boolean): void {
    this.#changedCalls.add(nth);
    // The server's last write of a response would overwrite the change.
    if (!isStreaming) this.#addCallUpdates(this.#controller.host.getRunningAnswer()?.message);
  }

  #addCallUpdates(answer: ChatMessage | undefined): void {
    if (!answer || (this.#changedCalls.size === 0 && answer.finishReason !== MAX_STEPS)) return;
    const { id, parts, status, error, finishReason } = answer;
    const calls = getToolCalls(parts).flatMap((call, nth) =>
      this.#changedCalls.has(nth) ? toToolCallPatch(call, nth) : [],
    );
    this.#changedCalls.clear();
    const outcome = { status, error, finishReason };
    this.#controller.add({ type: "updateCalls", opId: createRandomId(), answerId: id, calls, outcome });
  }

  /** The claim also stores that the tools have started. */
  claimTools(calls: { nth: number; call: ToolCall }[]): Promise<boolean> {
    const answer = this.#controller.host.getRunningAnswer()?.message;
    if (!answer) return Promise.resolve(false);
    this.#addCallUpdates(answer);
    const claims = calls.map(({ nth, call }) => ({ nth, id: call.id }));
    const entry = this.#controller.add({
      type: "claimTools",
      opId: createRandomId(),
      answerId: answer.id,
      calls: claims,
    });
    return this.#controller.whenSettled(entry);
  }

  handleTurnEnded(answer: SavedMessage | undefined, isPageLeaving: boolean): void {
    const controller = this.#controller;
    const unsentTurn = this.#findUnsentTurn();
    const hasPosted = this.#attempt !== undefined;
    this.#attempt = undefined;
    this.#request = undefined;
    controller.requestPull();
    if (!answer) return;

    const { id, status, error, parts } = answer.message;
    if (unsentTurn?.operation.answerId === id && hasPosted) {
      const canRestart = isPageLeaving || (isUnreachable(error) && this.#restart.count < MAX_RESTARTS);
      this.#restart.notBefore = Date.now() + FIRST_RESTART_MS * 2 ** this.#restart.count;
      if (!canRestart) this.#abandon(unsentTurn, error);
    } else {
      // A stop between two requests cancels calls that the server takes to be waiting.
      for (const [nth, call] of getToolCalls(parts).entries()) {
        if (status === "stopped" && call.state === "cancelled") this.#changedCalls.add(nth);
      }
      this.#addCallUpdates(answer.message);
    }
    addLocalAnswer(controller, answer);
    if (status === "done" && waitsForUser(parts) && !hasPosted) {
      for (const delayMs of TOOL_POLLS_MS) setBackgroundTimeout(() => controller.requestPull(), delayMs);
    }
    controller.strategy.announceTurnEnd?.(controller.confirmed.messages.size);
  }

  handleTurnRejected(): void {
    this.#isOutOfDate = true;
    this.#controller.requestPull();
  }

  handlePulled(after: number): void {
    const controller = this.#controller;
    const runningId = controller.host.getRunningAnswer()?.message.id;
    const turn = this.#findUnsentTurn();
    if (turn && turn.operation.answerId !== runningId && this.#hasServerTakenTurn(turn)) {
      controller.pending.remove((entry) => entry === turn);
    }
    dropSupersededAnswers(controller, after);
    this.#isOutOfDate = false;
    const hasOtherLease = [...controller.confirmed.leases.keys()].some((id) => id !== runningId);
    if (hasOtherLease || this.#request) this.#schedulePull(this.#request ? PROBE_MS : POLL_MS);
  }

  /** Whether the stored chat shows that a request for this turn got through, from this page or another. */
  #hasServerTakenTurn(turn: UnsentTurn): boolean {
    const { confirmed, pending } = this.#controller;
    const { answerId, mode } = turn.operation;
    const stored = confirmed.messages.get(answerId)?.message;
    if (!stored || mode === "new") return stored !== undefined;
    if (pending.all[0] !== turn) return false;
    return mode === "continue" && stored.status === "streaming" ? true : !canContinue(stored);
  }

  #schedulePull(delayMs: number): void {
    const controller = this.#controller;
    const { host, watcher, confirmed } = controller;
    // The page does not yet show what a pull has just brought.
    const hasQueue = host.hasQueue() || [...confirmed.messages.values()].some(({ queued }) => queued);
    // A script may be awaiting a queued message, so its process must not end before this pull.
    const setTimer = hasQueue ? setTimeout : setBackgroundTimeout;
    clearTimeout(this.#pullTimer);
    this.#pullTimer = setTimer(() => {
      if (watcher.isChatInUse || host.hasQueue()) controller.requestPull();
    }, delayMs);
  }

  /** Pushes and pulls have just worked, so the server is back. */
  getIdleJob(): Job | undefined {
    const controller = this.#controller;
    const { host } = controller;
    const turn = this.#findUnsentTurn();
    if (!turn || !host.restartTurn || host.getRunningAnswer() || controller.isSuspended) return undefined;
    const waitMs = this.#restart.notBefore - Date.now();
    if (waitMs > 0) {
      setBackgroundTimeout(() => controller.requestPull(), waitMs);
      return undefined;
    }
    return async () => {
      const { answerId } = turn.operation;
      this.#restart.count++;
      // The page is about to show the answer, whichever branch the user has turned to since.
      controller.pending.remove(({ state, operation }) => state === "unsent" && operation.type === "selectBranch");
      host.change(() => {
        if (host.findMessage(answerId)) host.restartTurn?.(answerId);
        else this.#abandon(turn, undefined);
      });
    };
  }

  retryNow(): void {
    const controller = this.#controller;
    if (controller.host.getRunningAnswer()) return;
    const isWaiting = this.#findUnsentTurn() !== undefined || controller.confirmed.leases.size > 0;
    if (!isWaiting) return;
    this.#restart.notBefore = 0;
    controller.requestPull();
  }

  canStartTurn(): boolean {
    const { loadState, isSuspended } = this.#controller;
    return loadState === "loaded" && !isSuspended && !this.#isOutOfDate && !this.#findUnsentTurn();
  }

  isOutOfDate(): boolean {
    return this.#isOutOfDate;
  }

  isAnswerBusy(id: string): boolean {
    return this.#controller.confirmed.leases.get(id) === "active";
  }

  hasLocalCopy(id: string): boolean {
    return findLocalAnswer(this.#controller, id) !== undefined;
  }

  describePrevious(id: string): Pick<StartTurn, "expiredPrevious"> {
    if (this.#controller.confirmed.leases.get(id) !== "expired") return {};
    return { expiredPrevious: { seen: findLocalAnswer(this.#controller, id) } };
  }

  // The server saves the answer's progress, and a claim stores the start of the tools.
  handleProgress(): void {}
  saveProgress(): void {}
  async saveToolStart(): Promise<void> {}
}

/** Returns what an event says of the operations that its request carried, if anything. */
function getPushResponse(event: AIEvent, operations: Operation[]): PushResponse | undefined {
  if (event.type === "start") return event.receipt?.push as PushResponse | undefined;
  const turn = operations.at(-1);
  if (!turn || event.type === "end" || event.type === "done" || event.type === "error") return undefined;
  // If its store is slow, a server begins the response before it has a receipt. Content shows that the turn is stored, in a
  // version that the next pull has. The other operations are pushed again, which gives their results.
  return { results: [[turn.opId, { version: UNKNOWN_VERSION }]] };
}

/** A message whose files are being read is queued as "stopped", and is sent again when it has them. */
function getPlaceholderId({ operation }: PendingOperation): string | undefined {
  return operation.type === "send" && operation.message.status === "stopped" ? operation.message.id : undefined;
}

/** A file that makes the request too large is stored without its content. */
function withoutOversizedFiles(operation: Operation, without: Map<string, FilePatch[]>): Operation {
  if (operation.type !== "send" && operation.type !== "edit") return operation;
  const { message } = operation;
  const reasons = new Map(without.get(message.id));
  if (![...reasons.values()].includes("too_large")) return operation;
  const parts = message.parts.map((part, index) =>
    part.type === "file" && reasons.get(index) === "too_large"
      ? { ...part, url: "", leftOut: "too_large" as const }
      : part,
  );
  return { ...operation, message: { ...message, parts } };
}

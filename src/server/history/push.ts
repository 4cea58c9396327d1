// Applies a page's operations to a stored chat. `applyOperation` defines their effects. This file adds what only the
// server does: it applies each operation once, limits what a client may write, and respects the leases on answers.
import { applyOperation } from "../../message/apply-operation.ts";
import type { ClaimTools, Operation, RejectionReason, SetMessages, UpdateCalls } from "../../message/operations.ts";
import { getToolCalls } from "../../message/parts.ts";
import type { PushRequest, PushResponse } from "../../message/sync-protocol.ts";
import { AIStreamError, createError, errorToJSON } from "../../protocol/error.ts";
import { ALL_MESSAGES, STORE_TIMEOUT_MS, type ChatRef } from "./chat-reader.ts";
import { sanitizeMessage } from "./client-permissions.ts";
import type { CommitOptions } from "./commit.ts";
import { BROWSER_LEASE_MS, findServerLease, isExpired } from "./leases.ts";
import { addClaim, getClaimKey } from "./legacy-claims.ts";
import { getAwaitedAnswerIds, getOperationQuery } from "./operation-rows.ts";
import type { StoredResult } from "./records.ts";
import { startTurn, type TurnStart, type TurnWriter } from "./start-turn.ts";
import { updateChat, type ChatTransaction } from "./transaction.ts";

export type PushOptions = {
  limits: NonNullable<CommitOptions["limits"]>;
  /** Present if the request asks for an answer. */
  writer?: TurnWriter;
};

export type PushOutcome = {
  response: PushResponse;
  /** What became of the request's `startTurn`, unless it was rejected. */
  turn: TurnStart | undefined;
  transaction: ChatTransaction | undefined;
};

const DAY_MS = 86_400_000;
const MAX_UNCOUNTED_LENGTH = 500;

/** Applies operations in order, and commits them with their results in one write. */
export async function pushOperations(ref: ChatRef, request: PushRequest, options: PushOptions): Promise<PushOutcome> {
  try {
    return await pushTogether(ref, request, options);
  } catch (thrown) {
    if (!(thrown instanceof AIStreamError) || thrown.code !== "too_large") throw thrown;
    return pushSeparately(ref, request.operations, options);
  }
}

/** Past a limit, only the operations that add data are rejected, so that the user can still rate or remove messages. */
async function pushSeparately(ref: ChatRef, operations: Operation[], options: PushOptions): Promise<PushOutcome> {
  const outcome: PushOutcome = { response: { results: [] }, turn: undefined, transaction: undefined };
  const deadline = Date.now() + STORE_TIMEOUT_MS;
  for (const operation of operations) {
    // Each operation may read all of a long chat. The page repeats the request, and those that are done are skipped.
    if (Date.now() > deadline) {
      throw createError("storage", "The changes are still being saved.", { status: 503, retryable: true });
    }
    try {
      const { response, turn, transaction } = await pushTogether(
        ref,
        { since: undefined, operations: [operation] },
        options,
      );
      outcome.response = {
        results: [...outcome.response.results, ...response.results],
        generation: response.generation,
      };
      outcome.turn = turn;
      outcome.transaction = transaction;
    } catch (thrown) {
      if (!(thrown instanceof AIStreamError) || thrown.code !== "too_large") throw thrown;
      outcome.response.results.push([operation.opId, { rejected: "limit", error: errorToJSON(thrown) }]);
    }
  }
  return outcome;
}

async function pushTogether(
  ref: ChatRef,
  { since, operations }: PushRequest,
  options: PushOptions,
): Promise<PushOutcome> {
  // A message that was accepted into the queue must be able to leave it.
  const onlyDequeues = operations.every(isPlainDequeue);
  const query = {
    ...getOperationQuery(operations),
    awaitedAnswerIds: getAwaitedAnswerIds(operations),
    limits: onlyDequeues ? undefined : options.limits,
  };
  const { result: batch, transaction } = await updateChat(ref, query, async (chat) => {
    const applier = new OperationApplier(chat, options.writer);
    // Changes that the transaction has made by itself are unknown to the page.
    applier.matchesPage = chat.etag === since?.etag && chat.changes.size === 0;
    for (const operation of operations) await applier.apply(operation);
    return applier;
  });
  const { cursor } = transaction;
  const response = {
    results: batch.results,
    generation: cursor?.generation,
    cursor: batch.matchesPage ? cursor : undefined,
  };
  return { response, turn: batch.turn, transaction };
}

/** Whether an operation takes a message out of the queue, and stores no more from the client than a short error. */
function isPlainDequeue(operation: Operation): boolean {
  if (operation.type !== "startTurn" && operation.type !== "abandonTurn") return false;
  const content = operation.type === "startTurn" ? operation.expiredPrevious : operation.error;
  return !!operation.placement?.dequeue && JSON.stringify(content ?? null).length <= MAX_UNCOUNTED_LENGTH;
}

/** Applies the operations of one request within one transaction. */
class OperationApplier {
  readonly results: PushResponse["results"] = [];
  /** Whether the page gets the same chat by applying the operations to its own copy. */
  matchesPage = false;
  turn: TurnStart | undefined;
  readonly #chat: ChatTransaction;
  readonly #writer: TurnWriter | undefined;

  constructor(chat: ChatTransaction, writer: TurnWriter | undefined) {
    this.#chat = chat;
    this.#writer = writer;
  }

  async apply(operation: Operation): Promise<void> {
    const chat = this.#chat;
    const { opId } = operation;
    const earlier = chat.storedResults.get(opId) ?? chat.newResults.get(opId);
    if (earlier) {
      this.matchesPage = false;
      this.results.push([opId, earlier]);
      if (operation.type === "startTurn" && "version" in earlier)
        this.turn = { type: "replay", from: earlier.from ?? 0 };
      return;
    }

    const isOfDeletedChat = operation.generation !== undefined && operation.generation !== chat.cursor?.generation;
    const rejection = isOfDeletedChat ? "deleted" : await this.#applyNew(operation);
    const from = operation.type === "startTurn" ? this.turn?.from : undefined;
    const result: StoredResult = rejection ? { rejected: rejection } : { version: chat.nextVersion, from };
    if (rejection) this.matchesPage = false;
    if (rejection !== "busy") chat.newResults.set(opId, result);
    this.results.push([opId, result]);
  }

  async #applyNew(operation: Operation): Promise<RejectionReason | undefined> {
    const chat = this.#chat;
    switch (operation.type) {
      case "send":
      case "edit": {
        const message = sanitizeMessage(operation.message);
        const createdAt = this.#limitTime(operation.createdAt);
        if (message !== operation.message) this.matchesPage = false;
        if (operation.type === "edit") return applyOperation(chat, { ...operation, message, createdAt });
        // Any other field of `queued` would be stored without counting toward the limits.
        const { answerId, streamId } = operation.queued;
        return applyOperation(chat, { ...operation, message, createdAt, queued: { answerId, streamId } });
      }
      case "startTurn":
      case "abandonTurn":
        return this.#applyTurn(operation);
      case "claimTools":
      case "updateCalls":
        return this.#applyToCalls(operation);
      case "setMessages":
        return this.#applySetMessages(operation);
      case "leaveOutFiles":
        // The answer's writer would overwrite the marks.
        return findServerLease(chat.metadata, operation.id) ? "changed" : applyOperation(chat, operation);
      default:
        return applyOperation(chat, operation);
    }
  }

  /** The page's clock orders versions as they were made, however late they arrive. It may not be far in the future. */
  #limitTime(time: number): number {
    const limited = Math.min(time, this.#chat.now + DAY_MS);
    if (limited !== time) this.matchesPage = false;
    return limited;
  }

  async #applyTurn(
    given: Extract<Operation, { type: "startTurn" | "abandonTurn" }>,
  ): Promise<RejectionReason | undefined> {
    const chat = this.#chat;
    const placement = given.placement && { ...given.placement, createdAt: this.#limitTime(given.placement.createdAt) };
    const operation = { ...given, placement };
    const replaced = chat.findHeader(placement?.replaces ?? null);
    if (replaced)
      await chat.loadHeaders({ minDepth: replaced.position.depth + 1, maxDepth: replaced.position.depth + 1 });
    // The page computes the new answer and its question. It does not compute a change to a stored answer.
    if (chat.get(operation.answerId)) this.matchesPage = false;

    if (operation.type === "abandonTurn") {
      if (!findServerLease(chat.metadata, operation.answerId)) chat.setLease(operation.answerId, undefined);
      return applyOperation(chat, operation);
    }
    if (!this.#writer) throw createError("bad_request", "`startTurn` must be sent in a request for an answer.");
    if (operation.expiredPrevious) this.matchesPage = false;
    const outcome = await startTurn(chat, operation, this.#writer);
    if (typeof outcome === "string") return outcome;
    this.turn = outcome;
    return undefined;
  }

  #applyToCalls(operation: Operation<ClaimTools | UpdateCalls>): RejectionReason | undefined {
    const chat = this.#chat;
    const { answerId } = operation;
    this.matchesPage = false;
    const lease = findServerLease(chat.metadata, answerId);
    if (lease && isExpired(lease, chat.now)) chat.revokeLease(answerId);
    else if (lease && isAheadOfWriter(chat, operation)) {
      throw createError("storage", "The answer is still being saved.", { status: 503, retryable: true });
    }

    const rejection = operation.type === "claimTools" ? claimTools(chat, operation) : applyOperation(chat, operation);
    if (rejection || findServerLease(chat.metadata, answerId)) return rejection;
    if (operation.type === "claimTools") {
      chat.setLease(answerId, { token: operation.opId, holder: "browser", expiresAt: chat.now + BROWSER_LEASE_MS });
    } else if (operation.outcome.status !== "streaming") {
      chat.setLease(answerId, undefined);
    }
    return undefined;
  }

  async #applySetMessages(operation: Operation<SetMessages>): Promise<RejectionReason | undefined> {
    const chat = this.#chat;
    const movesMessages = operation.put.some(({ id, parentId }) => chat.get(id) && chat.get(id)?.parentId !== parentId);
    if (movesMessages || operation.removed.length > 0) await chat.loadHeaders(ALL_MESSAGES);

    const leases = operation.put.flatMap(({ id, message }) => (message && findServerLease(chat.metadata, id)) ?? []);
    if (leases.some((lease) => !isExpired(lease, chat.now))) return "changed";
    const put = operation.put.map((entry) => {
      if (!entry.message) return entry;
      const message = sanitizeMessage(entry.message, chat.get(entry.id)?.message);
      if (message !== entry.message) this.matchesPage = false;
      return { ...entry, message };
    });
    const rejection = applyOperation(chat, { ...operation, put });
    if (!rejection) for (const { answerId } of leases) chat.setLease(answerId, undefined);
    return rejection;
  }
}

function claimTools(chat: ChatTransaction, operation: Operation<ClaimTools>): RejectionReason | undefined {
  const calls = getToolCalls(chat.get(operation.answerId)?.message.parts ?? []);
  const firstReady = calls.findIndex(({ state }) => state === "ready");
  const key = getClaimKey(operation.answerId, firstReady);
  const rejection = chat.metadata.claims.includes(key) ? "taken" : applyOperation(chat, operation);
  if (!rejection) addClaim(chat, key);
  return rejection;
}

/** Whether the page acts on calls that it has streamed, and that the answer's last write has yet to store. */
function isAheadOfWriter(chat: ChatTransaction, operation: ClaimTools | UpdateCalls): boolean {
  if (operation.type === "updateCalls" && operation.outcome.status === "stopped") return false;
  const stored = getToolCalls(chat.get(operation.answerId)?.message.parts ?? []);
  return operation.calls.some(({ nth }) => {
    const call = stored[nth];
    return !call || call.state === "streaming" || call.state === "ready" || call.state === "needs-approval";
  });
}

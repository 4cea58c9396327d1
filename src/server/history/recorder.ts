import { withRating } from "../../message/apply-operation.ts";
import { updateToolCalls } from "../../message/parts.ts";
import type { AnswerProgress, PendingAnswer } from "../../message/pending-answer.ts";
import type { ChatMessage, Outcome } from "../../message/types.ts";
import { toHiddenError } from "../../model/failures.ts";
import { STOPPED, type AIEvent, type CompletionUsage } from "../../protocol/events.ts";
import { addUsage } from "../../protocol/usage.ts";
import { sleep } from "../../utils/sleep.ts";
import { raceTimeout, TIMED_OUT } from "../../utils/timeout.ts";
import type { RequestContext } from "../types.ts";
import { STORE_TIMEOUT_MS, type ChatRef } from "./chat-reader.ts";
import { findServerLease, HEARTBEAT_MS, LAST_WRITE_MS, LEASE_MS } from "./leases.ts";
import { updateChat, type ChatTransaction } from "./transaction.ts";

type RecorderOptions = {
  context: RequestContext;
  /** The committed transaction that took the lease. */
  transaction: ChatTransaction;
  answerId: string;
  token: string;
  pendingAnswer: PendingAnswer;
  writeEveryMs: number;
  /** The chat has been deleted, or another request has taken the answer over. */
  onLeaseLost: () => void;
  /** The answer's last write has succeeded. */
  onStored: (message: ChatMessage) => void;
};

/** How long the end of an answer waits for its last write. The write is retried in the background after that. */
const END_WAIT_MS = 2000;
/** Events that are written at once, because a Retry that did not find them would run a tool again. */
const URGENT_EVENTS = new Set<AIEvent["type"]>(["tool-result", "tool-approval", "step"]);

/** Writes an answer to its chat while the model produces it: at intervals, before each tool runs, and at its end. */
export class Recorder {
  readonly #options: RecorderOptions;
  readonly #ref: ChatRef;
  /** Resolves when there is nothing more to write. */
  readonly #finished: Promise<void>;
  /** The chat as of the last write. It saves a read before the next, unless someone else has written in between. */
  #transaction: ChatTransaction | undefined;
  #progress: AnswerProgress | undefined;
  #hasUnwrittenProgress = false;
  #hasEnded = false;
  #lastWriteTime = Date.now();
  #failingSince: number | undefined;
  /** Aborted to end the pause between two writes. */
  #pause = new AbortController();
  /** Resolvers that wait for a write which begins after they were added. */
  #writeWaiters: (() => void)[] = [];
  /** The ids of the calls that the server will run. */
  readonly #serverCallIds = new Set<string>();
  #hasUnstoredCall = false;

  constructor(options: RecorderOptions) {
    this.#options = options;
    this.#ref = options.transaction.ref;
    this.#transaction = options.transaction;
    this.#transaction.retainOnly(options.answerId);
    this.#progress = this.#transaction.get(options.answerId);
    this.#finished = this.#keepWriting();
  }

  add(event: AIEvent): void {
    // The wire leaves an empty delta out, and the browser must build the same parts.
    if (this.#hasEnded || ("delta" in event && !event.delta)) return;
    const { pendingAnswer } = this.#options;
    pendingAnswer.beforeEvent(event);
    pendingAnswer.builder.apply(event);
    if (event.type === "text") return;
    if (event.type === "tool-start" && (event.server ?? event.undecided) && !event.byProvider) {
      this.#serverCallIds.add(event.id);
      this.#hasUnstoredCall = true;
    } else if (URGENT_EVENTS.has(event.type)) {
      this.#pause.abort();
    }
  }

  /**
   * Returns a promise if the model must wait: no tool runs before its call is stored under this request's lease. The
   * promise rejects if that takes too long.
   */
  waitForToolCalls(): Promise<void> | undefined {
    if (!this.#hasUnstoredCall) return undefined;
    this.#hasUnstoredCall = false;
    return this.#writeNow(STORE_TIMEOUT_MS).then((result) => {
      if (result !== TIMED_OUT) return;
      throw toHiddenError(new Error("A tool was not run, because its call could not be stored."), "storage");
    });
  }

  /** Ends the answer. Resolves after its last write succeeds or times out. Never rejects. */
  async end(givenOutcome: Outcome, usage: CompletionUsage | null): Promise<void> {
    if (this.#hasEnded) return;
    const { pendingAnswer, context } = this.#options;
    // An agent may stop by itself.
    const outcome = pendingAnswer.builder.answer().finishReason === STOPPED ? "stopped" : givenOutcome;
    if (outcome === "done") {
      this.add({ type: "done", usage });
      pendingAnswer.closeReply();
    }
    this.#hasEnded = true;
    pendingAnswer.end(outcome);
    this.#takeProgress();
    if (outcome !== "done" && usage && this.#progress) {
      const { message } = this.#progress;
      this.#progress = { ...this.#progress, message: { ...message, usage: addUsage(message.usage, usage) ?? usage } };
    }
    context.background.add(this.#finished);
    await this.#writeNow(END_WAIT_MS);
  }

  #writeNow(timeoutMs: number): Promise<void | typeof TIMED_OUT> {
    this.#pause.abort();
    const written = new Promise<void>((resolve) => this.#writeWaiters.push(resolve));
    return raceTimeout(Promise.race([this.#finished, written]), timeoutMs);
  }

  async #keepWriting(): Promise<void> {
    let dueTime = Date.now() + this.#options.writeEveryMs;
    for (;;) {
      if (!this.#pause.signal.aborted) await sleep(dueTime - Date.now(), this.#pause.signal);
      dueTime = Date.now() + this.#options.writeEveryMs;
      this.#pause = new AbortController();
      const waiters = this.#writeWaiters.splice(0);
      const outcome = await this.#write(waiters.length > 0);
      if (outcome === "finished") return;
      if (outcome === "failed") this.#writeWaiters.push(...waiters);
      else for (const resolve of waiters) resolve();
    }
  }

  #takeProgress(): void {
    const progress = this.#options.pendingAnswer.take();
    if (!progress) return;
    // The server may have run such a call by the time that anyone reads this copy.
    const parts = updateToolCalls(
      progress.message.parts,
      ({ id, state }) => state === "streaming" && this.#serverCallIds.has(id) && { state: "running" },
    );
    this.#progress = { ...progress, message: { ...progress.message, parts } };
    this.#hasUnwrittenProgress = true;
  }

  async #write(isRequired: boolean): Promise<"written" | "failed" | "finished"> {
    const { context, onLeaseLost, onStored } = this.#options;
    const isLast = this.#hasEnded;
    this.#takeProgress();
    const progress = this.#progress;
    const isDue =
      isLast || isRequired || this.#hasUnwrittenProgress || Date.now() - this.#lastWriteTime >= HEARTBEAT_MS;
    if (!progress || !isDue) return "written";

    try {
      const hasLease = await this.#commit(progress, isLast);
      this.#hasUnwrittenProgress = false;
      this.#lastWriteTime = Date.now();
      this.#failingSince = undefined;
      if (!hasLease) onLeaseLost();
      else if (isLast) onStored(progress.message);
      return isLast || !hasLease ? "finished" : "written";
    } catch (thrown) {
      // The app is told when the store starts to fail, and not of each retry.
      if (this.#failingSince === undefined) void context.report(toHiddenError(thrown, "storage"));
      this.#failingSince ??= Date.now();
      return isLast && Date.now() - this.#failingSince > LAST_WRITE_MS ? "finished" : "failed";
    }
  }

  /** Returns false if this request no longer has the lease. */
  async #commit(progress: AnswerProgress, isLast: boolean): Promise<boolean> {
    const previous = this.#transaction;
    // If this write fails, it is unknown whether it was made, so the next one must read first.
    this.#transaction = undefined;
    if (previous && this.#putAnswer(previous, progress, isLast) && (await previous.commit())) {
      this.#transaction = previous;
      return true;
    }
    const query = { contentIds: [this.#options.answerId] };
    const { result, transaction } = await updateChat(this.#ref, query, (chat) =>
      this.#putAnswer(chat, progress, isLast),
    );
    this.#transaction = transaction;
    return result;
  }

  #putAnswer(chat: ChatTransaction, progress: AnswerProgress, isLast: boolean): boolean {
    const { answerId, token } = this.#options;
    const stored = chat.get(answerId);
    if (!stored || findServerLease(chat.metadata, answerId)?.token !== token) return false;
    chat.put({
      ...stored,
      message: withRating(progress.message, stored.message.rating),
      revision: Math.max(progress.revision, stored.revision + 1),
      run: isLast ? undefined : progress.run,
    });
    chat.setLease(answerId, isLast ? undefined : { token, holder: "server", expiresAt: chat.now + LEASE_MS });
    return true;
  }
}

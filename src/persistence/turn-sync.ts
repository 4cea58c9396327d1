// The part of saving that concerns answers. It differs by who writes them: `StorageTurnSync` saves checkpoints from the
// page, and `ServerTurnSync` sends operations with the request for the answer, which the server then records.
import type { Operation, StartTurn } from "../message/operations.ts";
import type { SavedMessage } from "../message/saved.ts";
import type { ChatMessage, ToolCall } from "../message/types.ts";
import type { AIEvent } from "../protocol/events.ts";
import type { PendingOperation } from "./pending-operations.ts";
import type { Job } from "./retry-queue.ts";

/** One request for an answer. */
export type AnswerRequest = {
  /** The answer's finished steps. */
  answer: ChatMessage;
  /** The messages before it, as this request should give them to the model. */
  history: ChatMessage[];
  /** `fallback` repeats a refused request without some of its files. */
  kind: "continue" | "retry" | "fallback";
};

export type TurnSync = {
  /** A turn has begun, and has put its answer in the tree. */
  handleTurnStarted(answerId: string): void;
  /**
   * A request is about to be made. Returns a function that resolves when it may be sent, with the fields to post in
   * place of `messages` if the server has the chat.
   */
  beginRequest(request: AnswerRequest): () => Promise<object | undefined>;
  handleEvent(event: AIEvent): void;
  /** The answer has changed. This is called for each batch of deltas, so it must be cheap. */
  handleProgress(): void;
  /** The connection of the current request was lost, and is being opened again. */
  handleReconnecting(): void;
  /** The user or a browser tool has changed the call with this index. `isStreaming` says that a response is still open. */
  handleCallChanged(nth: number, isStreaming: boolean): void;
  /** Resolves with whether this page may run these browser tools, or with undefined if nothing can tell. */
  claimTools(calls: { nth: number; call: ToolCall }[], streamId: string | undefined): Promise<boolean | undefined>;
  /** Resolves when it is stored that the tools have started, so that a reloaded page will not run them again. */
  saveToolStart(): Promise<void>;
  /** The turn has ended with `answer`. It is undefined if the turn was cancelled, or another tab has taken it over. */
  handleTurnEnded(answer: SavedMessage | undefined, isPageLeaving: boolean): void;
  /** A `startTurn` has been rejected. */
  handleTurnRejected(): void;
  /** Saves the running answer now, as the page may be about to close. */
  saveProgress(): void;

  /** Whether a queued message may be sent now. */
  canStartTurn(): boolean;
  /** Whether a rejected turn has shown that the page must pull before it starts another. */
  isOutOfDate(): boolean;
  /** Whether a server is writing this answer, or another page is running its tools. */
  isAnswerBusy(id: string): boolean;
  /** Whether the page shows its own copy of an answer, whose stored revision it does not know. */
  hasLocalCopy(id: string): boolean;
  /** Completes a `startTurn` for a question that follows the message `previousId`. */
  describePrevious(previousId: string): Pick<StartTurn, "expiredPrevious">;

  /** The controller is about to add this operation. */
  beforeAdd(operation: Operation): void;
  /** Returns those of the unsent operations that may be pushed outside a turn's request. */
  selectPushable(unsent: PendingOperation[], isLeaving: boolean): PendingOperation[];
  /** Returns work for when there is nothing to push or pull. */
  getIdleJob(): Job | undefined;
  /** A pull has been applied. It began after the operation with the time `after` was made. */
  handlePulled(after: number): void;
  /** The user has acted, so a turn that waits for the server need not wait out its backoff. */
  retryNow(): void;
};

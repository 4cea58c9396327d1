import type { ChatOverlay } from "../message/chat-state.ts";
import type { SavedMessage } from "../message/saved.ts";
import type { ChatMessage } from "../message/types.ts";
import type { AIStreamError } from "../protocol/error.ts";
import type { PageRejectionReason } from "./errors.ts";

/** `failed` is retried. `unreadable` is a damaged or newer record, which is left as it is. */
export type LoadState = "not started" | "loading" | "failed" | "unreadable" | "loaded";

/** What a `PersistenceController` needs from the chat that it saves. */
export type PersistenceHost = {
  /** Runs `work`, and then lets the chat publish and call the app. The other methods are called inside it. */
  change(work: () => void): void;
  /** Shows `chat`. `changedIds` are the messages whose stored copies have changed. After a load, it shows the stored branch. */
  render(chat: ChatOverlay, changedIds: string[], isLoad: boolean): void;
  /** Returns the answer that this page is streaming, as it is now. */
  getRunningAnswer(): SavedMessage | undefined;
  /** Returns a message as the page shows it. */
  findMessage(id: string): ChatMessage | undefined;
  hasQueue(): boolean;
  /** Whether a message is queued without its files, which are still being read. */
  isLoadingFiles(messageId: string): boolean;
  /** Ends the turn for this answer, if it is running, as though it had never begun. */
  cancelTurn(answerId: string, reason: PageRejectionReason): void;
  /** Asks for an answer whose request has not reached the server. Absent if nothing in this page can. */
  restartTurn?(answerId: string): void;
  /** The chat need wait for its history no longer. */
  onLoaded(hasMessages: boolean): void;
  /** The chat has been deleted, or another user has signed in. */
  onReset(): void;
  /** A change has been rejected, and the user should be told. */
  onRejected(error: AIStreamError): void;
  /** Loading or saving is failing, or with null, works again. */
  onError(error: AIStreamError | null): void;
};

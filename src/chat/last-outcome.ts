import type { ChatMessage, Outcome } from "../message/types.ts";
import type { AIStreamError } from "../protocol/error.ts";

/** Remembers how a chat's last answer ended, for the chat's `status` and `error`. */
export class LastOutcome {
  #answer: { id: string; outcome: Outcome; error: AIStreamError | null } | undefined;
  /** An error that belongs to no answer, such as a refused file or a rejected change. */
  #otherError: AIStreamError | null = null;

  setAnswer(id: string, outcome: Outcome, error: AIStreamError | null): void {
    this.#answer = { id, outcome, error };
    if (error) this.#otherError = null;
  }

  setError(error: AIStreamError): void {
    this.#otherError = error;
  }

  /** Forgets the errors, as when a new answer begins. */
  clearError(): void {
    this.#otherError = null;
    if (this.#answer?.error) this.#answer = undefined;
  }

  clear(): void {
    this.#answer = undefined;
    this.#otherError = null;
  }

  /** A failure belongs to its version of the answer, so it counts only while that version is visible and still failed. */
  describe(visible: ChatMessage[]): { outcome: Outcome | "idle"; error: AIStreamError | null } {
    const answer = this.#answer;
    if (answer?.outcome !== "error") return { outcome: answer?.outcome ?? "idle", error: this.#otherError };
    const message = visible.findLast(({ id }) => id === answer.id);
    if (message?.status === "error") return { outcome: "error", error: this.#otherError ?? answer.error };
    const status = (message ?? visible.at(-1))?.status;
    return { outcome: status === "done" || status === "stopped" ? status : "idle", error: this.#otherError };
  }
}

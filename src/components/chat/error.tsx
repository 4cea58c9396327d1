// The parts that show a chat's error.
import { forwardRef, type ReactNode } from "react";
import type { ChatSnapshot, ChatStore } from "../../chat/types.ts";
import { AIStreamError, type AIStreamErrorJSON } from "../../protocol/error.ts";
import { useChatSelector } from "../../react/use-chat.ts";
import { ChatContext, usePartDefaults } from "../contexts.ts";
import { useLabels } from "../display.ts";
import { findSpecificLabel, type Labels } from "../labels.ts";
import type { ErrorOptions } from "../part-defaults.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { reloadChat, useLoadFailure, type LoadFailure } from "../../react/use-load-state.ts";

const CONNECTION_CODES = new Set<string>(["network", "timeout", "truncated"]);
const GATEWAY_STATUSES = new Set<number | undefined>([502, 503, 504]);

// After a reload, only the saved message knows that its answer failed.
function selectAnswerError({ messages }: ChatSnapshot): AIStreamErrorJSON | undefined {
  return messages.at(-1)?.error;
}

/** Whether an error says, in words for the user, why one of their changes was not stored. */
function isRejectedChange(error: AIStreamErrorJSON | null): boolean {
  return error?.code === "storage" && error.forUser === true;
}

function selectError(chat: ChatSnapshot): AIStreamErrorJSON | null {
  // A rejection is newer than the last answer's failure, and nothing else may tell the user of it.
  if (isRejectedChange(chat.error)) return chat.error;
  return selectAnswerError(chat) ?? chat.error;
}

/** When saving fails because the user is signed out, "Sign in" helps more than "Saving is not working". */
function selectErrorOrSignInCause(chat: ChatSnapshot): AIStreamErrorJSON | null {
  const error = selectError(chat);
  const cause = chat.error?.cause as AIStreamError | undefined;
  return error === chat.error && cause?.code === "unauthorized" ? cause : error;
}

/** Whether a storage error was caused by a server that does not answer, or by a gateway that says so. */
function isServerUnreachable(error: AIStreamErrorJSON): boolean {
  const cause = error instanceof AIStreamError ? error.cause : undefined;
  if (!(cause instanceof AIStreamError)) return false;
  return CONNECTION_CODES.has(cause.code) || (cause.code === "http" && GATEWAY_STATUSES.has(cause.status));
}

/** One code, `storage`, covers several failures that mean different things to the user. */
function describeError(error: AIStreamErrorJSON, loadFailure: LoadFailure | undefined, labels: Labels): string {
  if (isRejectedChange(error)) return error.message;
  let specific: string | undefined;
  if (error.code === "storage" && loadFailure) specific = findSpecificLabel(labels, "loadFailed", "error");
  else if (error.code === "storage" && isServerUnreachable(error))
    specific = findSpecificLabel(labels, "unreachable", "error");
  return specific ?? labels.error(error);
}

/** Returns the error that `Chat.ErrorMessage` and `Chat.ErrorDetails` show, with its headline. */
function useErrorWithHeadline(partName: string): { error: AIStreamErrorJSON; headline: string } | undefined {
  const { store } = useRootContext(ChatContext, partName);
  const labels = useLabels();
  const loadFailure = useLoadFailure(store);
  const error = useChatSelector(store, selectErrorOrSignInCause);
  if (!error) return undefined;
  // `forUser` marks a message that the app's server wrote for its users, and not one from a provider.
  return { error, headline: error.forUser ? error.message : describeError(error, loadFailure, labels) };
}

/**
 * One sentence about the chat's error: the message of an `AIStreamError` that your server threw, or else the text from
 * `labels`. If saving failed because the user is signed out, it says that.
 */
export const ErrorMessage: HeadlessPart<"strong"> = forwardRef(function ErrorMessage(props, ref) {
  const shown = useErrorWithHeadline("Chat.ErrorMessage");
  return usePart("strong", props, ref, shown && { part: "error-message", children: shown.headline });
});

/** The error's technical message, in a closed `details` element. Hidden if `Chat.ErrorMessage` already shows it. */
export const ErrorDetails: HeadlessPart<"details"> = forwardRef(function ErrorDetails(props, ref) {
  const shown = useErrorWithHeadline("Chat.ErrorDetails");
  const labels = useLabels();
  const hasDetails = shown !== undefined && shown.error.message !== shown.headline;
  const children = (
    <>
      <summary>{labels.details}</summary>
      <span>{shown?.error.message}</span>
    </>
  );
  return usePart("details", props, ref, hasDetails && { part: "error-details", children });
});

function PlainText({ store, error }: { store: ChatStore; error: AIStreamErrorJSON }): ReactNode {
  const headline = describeError(error, useLoadFailure(store), useLabels());
  return (
    <div dir="auto">
      <strong>{headline}</strong> {error.message !== headline && <span>{error.message}</span>}
    </div>
  );
}

// The default content has no `data-part` in either variant, so stylesheets select it by tag.
const TEXT_WITH_DETAILS = (
  <div dir="auto">
    <ErrorMessage data-part={null} /> <ErrorDetails data-part={null} />
  </div>
);

/** A failed answer or a failed load can be retried. A refused file cannot, and a failed save is retried by itself. */
function RetryButton({ store }: { store: ChatStore }): ReactNode {
  const labels = useLabels();
  const answerError = useChatSelector(store, selectAnswerError);
  const loadFailure = useLoadFailure(store);
  if (!answerError && loadFailure !== "failed") return null;
  return (
    <button type="button" data-part="retry" onClick={() => (answerError ? store.retry() : reloadChat(store))}>
      {labels.retry}
    </button>
  );
}

/** An alert with the chat's error, and a Retry button if an answer failed or the chat could not be loaded. Has `data-code`. */
export const ChatError: HeadlessPart<"div", ErrorOptions> = forwardRef(function ChatError({ variant, ...props }, ref) {
  const { store } = useRootContext(ChatContext, "Chat.Error");
  const defaults = usePartDefaults("Chat.Error");
  const showsDetails = (variant ?? defaults?.variant) === "details";
  const error = useChatSelector(store, showsDetails ? selectErrorOrSignInCause : selectError);
  const children = error && (
    <>
      {showsDetails ? TEXT_WITH_DETAILS : <PlainText store={store} error={error} />}
      <RetryButton store={store} />
    </>
  );
  return usePart("div", props, ref, error && { part: "error", state: { code: error.code }, role: "alert", children });
});

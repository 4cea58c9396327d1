// The parts that show a chat's error.
import { forwardRef, type ReactNode } from "react";
import type { ChatSnapshot, ChatStore } from "../../chat/types.ts";
import type { AIStreamError, AIStreamErrorJSON } from "../../protocol/error.ts";
import { useChatSelector } from "../../react/use-chat.ts";
import { ChatContext, usePartDefaults } from "../contexts.ts";
import { useLabels } from "../display.ts";
import type { Labels } from "../labels.ts";
import type { ErrorOptions } from "../part-defaults.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";

// After a reload, only the saved message knows that its answer failed.
function selectAnswerError({ messages }: ChatSnapshot): AIStreamErrorJSON | undefined {
  return messages.at(-1)?.error;
}

function selectError(chat: ChatSnapshot): AIStreamErrorJSON | null {
  return selectAnswerError(chat) ?? chat.error;
}

/** When saving fails because the user is signed out, "Sign in" helps more than "Saving is not working". */
function selectErrorOrSignInCause(chat: ChatSnapshot): AIStreamErrorJSON | null {
  const cause = chat.error?.cause as AIStreamError | undefined;
  return selectAnswerError(chat) ?? (cause?.code === "unauthorized" ? cause : chat.error);
}

/** `forUser` marks a message that the app's server wrote for its users, and not one from a provider. */
function getHeadline(error: AIStreamErrorJSON, labels: Labels): string {
  return error.forUser ? error.message : labels.error(error);
}

/**
 * One sentence about the chat's error: the message of an `AIStreamError` that your server threw, or else the text from
 * `labels.error`. If saving failed because the user is signed out, it says that.
 */
export const ErrorMessage: HeadlessPart<"strong"> = forwardRef(function ErrorMessage(props, ref) {
  const { store } = useRootContext(ChatContext, "Chat.ErrorMessage");
  const labels = useLabels();
  const error = useChatSelector(store, selectErrorOrSignInCause);
  return usePart("strong", props, ref, error && { part: "error-message", children: getHeadline(error, labels) });
});

/** The error's technical message, in a closed `details` element. Hidden if `Chat.ErrorMessage` already shows it. */
export const ErrorDetails: HeadlessPart<"details"> = forwardRef(function ErrorDetails(props, ref) {
  const { store } = useRootContext(ChatContext, "Chat.ErrorDetails");
  const labels = useLabels();
  const error = useChatSelector(store, selectErrorOrSignInCause);
  const hasDetails = error !== null && error.message !== getHeadline(error, labels);
  const children = (
    <>
      <summary>{labels.details}</summary>
      <span>{error?.message}</span>
    </>
  );
  return usePart("details", props, ref, hasDetails && { part: "error-details", children });
});

function PlainText({ error }: { error: AIStreamErrorJSON }): ReactNode {
  const headline = useLabels().error(error);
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

/** Only a failed answer can be retried. A refused file or a storage error cannot. */
function RetryButton({ store }: { store: ChatStore }): ReactNode {
  const labels = useLabels();
  const answerError = useChatSelector(store, selectAnswerError);
  if (!answerError) return null;
  return (
    <button type="button" data-part="retry" onClick={() => store.retry()}>
      {labels.retry}
    </button>
  );
}

/** An alert with the chat's error, and a Retry button if an answer failed. Has `data-code`. */
export const ChatError: HeadlessPart<"div", ErrorOptions> = forwardRef(function ChatError({ variant, ...props }, ref) {
  const { store } = useRootContext(ChatContext, "Chat.Error");
  const defaults = usePartDefaults("Chat.Error");
  const showsDetails = (variant ?? defaults?.variant) === "details";
  const error = useChatSelector(store, showsDetails ? selectErrorOrSignInCause : selectError);
  const children = error && (
    <>
      {showsDetails ? TEXT_WITH_DETAILS : <PlainText error={error} />}
      <RetryButton store={store} />
    </>
  );
  return usePart("div", props, ref, error && { part: "error", state: { code: error.code }, role: "alert", children });
});

import { forwardRef } from "react";
import { MAX_STEPS } from "../../protocol/events.ts";
import { useChatSelector } from "../../react/use-chat.ts";
import type { ChatSnapshot } from "../../chat/types.ts";
import { ChatContext, selectBusy, selectEmpty } from "../contexts.ts";
import { useLabels } from "../display.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";

/** Shown while the chat has no messages. */
export const Empty: HeadlessPart<"div"> = forwardRef(function Empty(props, ref) {
  const empty = useChatSelector(useRootContext(ChatContext, "Chat.Empty").store, selectEmpty);
  const children = useLabels().empty;
  return usePart("div", props, ref, empty && { part: "empty", children });
});

/** A button that sends `text`, or else its own text. */
export const Suggestion: HeadlessPart<"button", { text?: string }> = forwardRef(function Suggestion(
  { text, ...props },
  ref,
) {
  const { store } = useRootContext(ChatContext, "Chat.Suggestion");
  return usePart("button", props, ref, {
    part: "suggestion",
    dir: "auto",
    children: text,
    onClick: ({ currentTarget }) => void store.sendMessage(text ?? currentTarget.textContent ?? ""),
  });
});

// After a reload, a failure is known only from its message.
const selectFailure = ({ messages }: ChatSnapshot) => messages.at(-1)?.error;
const selectError = (chat: ChatSnapshot) => chat.error;

/** The chat's error in plain words, with Retry if an answer failed. Has `data-code`. */
export const ChatError: HeadlessPart<"div"> = forwardRef(function ChatError(props, ref) {
  const { store, isChatStream } = useRootContext(ChatContext, "Chat.Error");
  const labels = useLabels();
  const failure = useChatSelector(store, selectFailure);
  const other = useChatSelector(store, selectError);
  // A storage that fails because nobody is signed in has a plainer story to tell.
  const cause = isChatStream ? (other?.cause as typeof other | undefined) : undefined;
  const error = failure ?? (cause?.code === "unauthorized" ? cause : other);
  const headline = error && (isChatStream && error.forUser ? error.message : labels.error(error));
  const detail = error?.message !== headline && <span>{error?.message}</span>;
  const children = error && (
    <>
      <div dir="auto">
        <strong>{headline}</strong>{" "}
        {detail && isChatStream ? (
          <details>
            <summary>{labels.details}</summary>
            {detail}
          </details>
        ) : (
          detail
        )}
      </div>
      {failure && (
        <button type="button" data-part="retry" onClick={() => void store.retry()}>
          {labels.retry}
        </button>
      )}
    </>
  );
  return usePart("div", props, ref, error && { part: "error", state: { code: error.code }, role: "alert", children });
});

const selectAtStepLimit = (chat: ChatSnapshot) => !selectBusy(chat) && chat.messages.at(-1)?.finishReason === MAX_STEPS;

/** Goes on with an answer that has reached its limit of steps. Shown only then. */
export const Continue: HeadlessPart<"button"> = forwardRef(function Continue(props, ref) {
  const { store } = useRootContext(ChatContext, "Chat.Continue");
  const shown = useChatSelector(store, selectAtStepLimit);
  const children = useLabels().continue;
  return usePart("button", props, ref, shown && { part: "continue", onClick: () => void store.retry(), children });
});

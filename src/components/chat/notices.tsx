// Parts that appear only in one state of the chat: loading, empty, reconnecting, or stopped at the step limit.
import { forwardRef } from "react";
import type { ChatSnapshot } from "../../chat/types.ts";
import { MAX_STEPS } from "../../protocol/events.ts";
import { useChatSelector } from "../../react/use-chat.ts";
import { ChatContext, selectBusy } from "../contexts.ts";
import { useLabels } from "../display.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { useContentState } from "../../react/use-load-state.ts";

/** Shown while the chat is loading and has no messages to show yet. */
export const Loading: HeadlessPart<"p"> = forwardRef(function Loading(props, ref) {
  const { store, isChoosingChat } = useRootContext(ChatContext, "Chat.Loading");
  const labels = useLabels();
  const isLoading = useContentState(store, isChoosingChat) === "loading";
  return usePart("p", props, ref, isLoading && { part: "loading", role: "status", children: labels.loading });
});

/** Shown while the chat has no messages. It is not shown for a chat that is loading, or could not be loaded. */
export const Empty: HeadlessPart<"div"> = forwardRef(function Empty(props, ref) {
  const { store, isChoosingChat } = useRootContext(ChatContext, "Chat.Empty");
  const labels = useLabels();
  const isEmpty = useContentState(store, isChoosingChat) === "empty";
  return usePart("div", props, ref, isEmpty && { part: "empty", children: labels.empty });
});

/** The props that `Chat.Suggestion` takes in addition to those of its element. */
export type SuggestionProps = {
  /** The message to send. Default: the button's own text. */
  text?: string;
};

/** A button that sends a prepared message. */
export const Suggestion: HeadlessPart<"button", SuggestionProps> = forwardRef(function Suggestion(
  { text, ...props },
  ref,
) {
  const { store } = useRootContext(ChatContext, "Chat.Suggestion");
  return usePart("button", props, ref, {
    part: "suggestion",
    dir: "auto",
    children: text,
    onClick: ({ currentTarget }) => store.sendMessage(text ?? currentTarget.textContent ?? ""),
  });
});

function selectReconnecting(chat: ChatSnapshot): boolean {
  return chat.status === "reconnecting";
}

/** Shown while the chat is reconnecting to an answer whose connection was lost. */
export const Reconnecting: HeadlessPart<"p"> = forwardRef(function Reconnecting(props, ref) {
  const { store } = useRootContext(ChatContext, "Chat.Reconnecting");
  const labels = useLabels();
  const isReconnecting = useChatSelector(store, selectReconnecting);
  return usePart("p", props, ref, isReconnecting && { part: "reconnecting", children: labels.reconnecting });
});

function selectAtStepLimit(chat: ChatSnapshot): boolean {
  return !selectBusy(chat) && chat.messages.at(-1)?.finishReason === MAX_STEPS;
}

/** A button that continues the last answer. Shown only if that answer has reached its step limit. */
export const Continue: HeadlessPart<"button"> = forwardRef(function Continue(props, ref) {
  const { store } = useRootContext(ChatContext, "Chat.Continue");
  const labels = useLabels();
  const isAtStepLimit = useChatSelector(store, selectAtStepLimit);
  return usePart(
    "button",
    props,
    ref,
    isAtStepLimit && { part: "continue", onClick: () => store.retry(), children: labels.continue },
  );
});

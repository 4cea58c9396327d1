// Parts that say that something the user wrote has not been saved, sent or answered.
import { forwardRef, useCallback, useEffect, useState, type ReactNode } from "react";
import { isQueueHeld } from "../../react/chat-options.ts";
import type { ChatSnapshot, ChatStore } from "../../chat/types.ts";
import { useChatSelector } from "../../react/use-chat.ts";
import { ChatContext, selectBusy } from "../contexts.ts";
import { useLabels } from "../display.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { getLoadFailure } from "../../react/use-load-state.ts";

/** Every change is unsaved for a moment. Only one that takes longer than this is worth the user's attention. */
const UNSAVED_DELAY_MS = 2000;

function selectUnsaved(chat: ChatSnapshot): boolean {
  return chat.unsaved;
}

/** Says that changes are not saved yet, once they have waited for two seconds. */
export const Unsaved: HeadlessPart<"p"> = forwardRef(function Unsaved(props, ref) {
  const { store } = useRootContext(ChatContext, "Chat.Unsaved");
  const labels = useLabels();
  const isUnsaved = useChatSelector(store, selectUnsaved);
  const [overdueStore, setOverdueStore] = useState<ChatStore>();
  useEffect(() => {
    if (!isUnsaved) return undefined;
    const timer = setTimeout(() => setOverdueStore(store), UNSAVED_DELAY_MS);
    return () => {
      clearTimeout(timer);
      setOverdueStore(undefined);
    };
  }, [store, isUnsaved]);
  const isShown = isUnsaved && overdueStore === store;
  return usePart("p", props, ref, isShown && { part: "unsaved", role: "status", children: labels.unsaved });
});

function RetryButton({ store }: { store: ChatStore }): ReactNode {
  return (
    <button type="button" data-part="retry" onClick={() => store.retry()}>
      {useLabels().retry}
    </button>
  );
}

function isUnanswered(store: ChatStore, chat: ChatSnapshot): boolean {
  if (chat.loading || selectBusy(chat) || getLoadFailure(store, chat)) return false;
  const last = chat.messages.at(-1);
  // `Chat.Error` offers Retry for an answer that has its `error`.
  return last?.role === "user" || (last?.status === "error" && !last.error);
}

/** Says that the last message has no answer and that none is coming, and offers Retry. */
export const Unanswered: HeadlessPart<"div"> = forwardRef(function Unanswered(props, ref) {
  const { store } = useRootContext(ChatContext, "Chat.Unanswered");
  const labels = useLabels();
  const selectUnanswered = useCallback((chat: ChatSnapshot) => isUnanswered(store, chat), [store]);
  const isShown = useChatSelector(store, selectUnanswered);
  const children = (
    <>
      <span>{labels.unanswered}</span> <RetryButton store={store} />
    </>
  );
  return usePart("div", props, ref, isShown && { part: "unanswered", role: "status", children });
});

/** The queue pauses after two answers in a row have failed. It is held after a turn was refused for the chat's size. */
function getQueuePause(store: ChatStore, chat: ChatSnapshot): "after failures" | "held" | undefined {
  // A queued message with a status is never sent, whether the queue is paused or not.
  const isWaiting = chat.queued.some(({ status }) => status === undefined);
  if (!isWaiting || chat.loading || selectBusy(chat) || isUnanswered(store, chat)) return undefined;
  const lastFailed = chat.messages.at(-1)?.status === "error";
  const isHeld = isQueueHeld(store);
  if (lastFailed && (isHeld || chat.messages.at(-3)?.status === "error")) return "after failures";
  return isHeld ? "held" : undefined;
}

/** Says that the queued messages wait for Retry. It has that button, unless `Chat.Error` has it for a failed answer. */
export const QueuePaused: HeadlessPart<"div"> = forwardRef(function QueuePaused(props, ref) {
  const { store } = useRootContext(ChatContext, "Chat.QueuePaused");
  const labels = useLabels();
  const selectPause = useCallback((chat: ChatSnapshot) => getQueuePause(store, chat), [store]);
  const pause = useChatSelector(store, selectPause);
  const children = (
    <>
      <span>{labels.queuePaused}</span> {pause === "held" && <RetryButton store={store} />}
    </>
  );
  return usePart("div", props, ref, pause && { part: "queue-paused", role: "status", children });
});

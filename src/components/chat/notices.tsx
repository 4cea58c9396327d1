import { forwardRef, useEffect, useState, type CSSProperties } from "react";
import { textOf } from "../../message/parts.ts";
import { MAX_STEPS } from "../../protocol/events.ts";
import { useChatSelector } from "../../react/use-chat.ts";
import type { ChatSnapshot } from "../../state/chat/types.ts";
import { ChatContext, selectBusy, selectEmpty } from "../contexts.ts";
import { useLabels } from "../display.ts";
import { usePart, useRoot, type HeadlessPart } from "../part.ts";

/** Shown while the chat has no messages. */
export const Empty: HeadlessPart<"div"> = forwardRef(function Empty(props, ref) {
  const empty = useChatSelector(useRoot(ChatContext, "Chat.Empty").store, selectEmpty);
  const children = useLabels().empty;
  return usePart("div", props, ref, empty && { part: "empty", children });
});

/** A button that sends `text`, or else its own text. */
export const Suggestion: HeadlessPart<"button", { text?: string }> = forwardRef(function Suggestion(
  { text, ...props },
  ref,
) {
  const { store } = useRoot(ChatContext, "Chat.Suggestion");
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
  const { store } = useRoot(ChatContext, "Chat.Error");
  const labels = useLabels();
  const failure = useChatSelector(store, selectFailure);
  const other = useChatSelector(store, selectError);
  const error = failure ?? other;
  const headline = error && labels.error(error);
  const children = error && (
    <>
      <div dir="auto">
        <strong>{headline}</strong> {error.message !== headline && <span>{error.message}</span>}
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
  const { store } = useRoot(ChatContext, "Chat.Continue");
  const shown = useChatSelector(store, selectAtStepLimit);
  const children = useLabels().continue;
  return usePart("button", props, ref, shown && { part: "continue", onClick: () => void store.retry(), children });
});

const UNSEEN: CSSProperties = {
  position: "absolute",
  width: 1,
  height: 1,
  overflow: "hidden",
  clipPath: "inset(50%)",
  whiteSpace: "nowrap",
};
// A screen reader's user reads a longer answer in the page, at their own pace.
const MAX_SPOKEN = 4000;

function toSpeech(markdown: string): string {
  const words = markdown.slice(0, MAX_SPOKEN).replace(/!?\[([^[\]]*)\]\([^()]*\)/g, "$1");
  return words.replace(/^(#+ |>|```.*)|\*\*|~~|`/gm, "") + (markdown.length > MAX_SPOKEN ? "…" : "");
}

/** Tells screen readers the status, and then the finished answer, once. Keep it mounted. It cannot be seen. */
export const Announcer: HeadlessPart<"div"> = forwardRef(function Announcer(props, ref) {
  const { store } = useRoot(ChatContext, "Chat.Announcer");
  const { answering, reconnecting, stopped, waiting } = useLabels();
  const [said, say] = useState("");

  useEffect(() => {
    let busy = selectBusy(store.getSnapshot());
    let answer = "";
    let last = "";
    return store.subscribe(() => {
      const chat = store.getSnapshot();
      const { status } = chat;
      const wasBusy = busy;
      busy = selectBusy(chat);
      if (!busy && !wasBusy) return;
      const finished =
        status === "done" || status === "waiting" ? toSpeech(textOf(chat.messages.at(-1)?.parts ?? [])) : "";
      // `Chat.Error` speaks for itself.
      const words =
        { stopped, waiting, reconnecting, connecting: answering, streaming: answering }[status as string] ?? "";
      // An answer that goes on after a tool is not read from its start again.
      const next =
        `${finished.startsWith(answer) && finished !== answer ? finished.slice(answer.length) : finished} ${words}`.trim();
      if (!busy) answer = status === "waiting" ? finished : "";
      if (next !== last) say((last = next));
    });
  }, [store, answering, reconnecting, stopped, waiting]);

  useEffect(() => {
    // Or whoever reads the page would come upon the answer twice.
    const timer = said && setTimeout(say, 10_000, "");
    return () => clearTimeout(timer);
  }, [said]);

  return usePart("div", props, ref, {
    part: "announcer",
    role: "status",
    "aria-live": "polite",
    style: UNSEEN,
    children: said,
  });
});

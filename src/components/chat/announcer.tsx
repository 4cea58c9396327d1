import { forwardRef, useContext, useEffect, useRef, useState, type CSSProperties } from "react";
import { toSpeech } from "../../markdown/speech.ts";
import { getText, getToolCalls } from "../../message/parts.ts";
import type { ChatSnapshot } from "../../chat/types.ts";
import { ChatContext, selectBusy } from "../contexts.ts";
import { DisplayContext, type Display } from "../display.ts";
import { isEmptyAnswer } from "../message/empty-answer.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { getToolLabel } from "../tool/label.ts";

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
// Words that are replaced sooner than this may never be spoken.
const HELD_MS = 500;

function statusInWords({ status, messages }: ChatSnapshot, display: Display): string {
  const { answering, reconnecting, stopped, waiting, asksApproval } = display.labels;
  const asking =
    status === "waiting" ? getToolCalls(messages.at(-1)!.parts).filter(({ state }) => state === "needs-approval") : [];
  // `Chat.Error` speaks for itself.
  const words = { stopped, waiting, reconnecting, connecting: answering, streaming: answering }[status as string] ?? "";
  return [...asking.map((call) => asksApproval(getToolLabel(call, display))), words].join(" ");
}

/** Tells screen readers the status, and then the finished answer, once. Keep it mounted. It cannot be seen. */
export const Announcer: HeadlessPart<"div"> = forwardRef(function Announcer(props, ref) {
  const { store, announcements } = useRootContext(ChatContext, "Chat.Announcer");
  const display = useRef<Display>(null!);
  display.current = useContext(DisplayContext);
  const [said, say] = useState("");
  useEffect(
    () => announcements.subscribe((words) => say((before) => (before === words ? `${words}\u00a0` : words))),
    [announcements],
  );

  useEffect(() => {
    let busy = selectBusy(store.getSnapshot());
    let heard = { id: "", text: "", spoken: "", at: 0 };
    let last = "";
    return store.subscribe(() => {
      const chat = store.getSnapshot();
      const wasBusy = busy;
      busy = selectBusy(chat);
      if (!busy && !wasBusy) return;
      const answer = chat.messages.at(-1);
      let words = statusInWords(chat, display.current);
      if (answer && (chat.status === "done" || chat.status === "waiting")) {
        const text = getText(answer.parts);
        // An answer that goes on after a tool is not read from its start again.
        const news = answer.id === heard.id && text.startsWith(heard.text) ? text.slice(heard.text.length) : text;
        const isCut = news.length > MAX_SPOKEN;
        const spoken = isEmptyAnswer(answer)
          ? display.current.labels.emptyAnswer
          : toSpeech(news.slice(0, MAX_SPOKEN), isCut) + (isCut ? "…" : "");
        heard = { id: answer.id, text, spoken, at: Date.now() };
        words = `${spoken} ${words}`.trim();
      } else if (
        busy &&
        !wasBusy &&
        answer?.id !== heard.id &&
        Date.now() - heard.at < HELD_MS &&
        last.startsWith(heard.spoken)
      ) {
        // A queued message has begun at once, and the answer before it stays.
        return void (last = words);
      }
      if (words !== last) say((last = words));
    });
  }, [store]);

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

// Decides what `Chat.Announcer` tells a screen reader as a chat changes: the status, and then the finished answer.
import type { ChatSnapshot, ChatStatus, ChatStore } from "../../chat/types.ts";
import { toSpeech } from "../../markdown/speech.ts";
import { getText, getToolCalls } from "../../message/parts.ts";
import type { ChatMessage } from "../../message/types.ts";
import { selectBusy } from "../contexts.ts";
import type { Display } from "../display.ts";
import type { Labels } from "../labels.ts";
import { isEmptyAnswer } from "../message/empty-answer.ts";
import { getToolLabel } from "../tool/label.ts";

// The user can read the rest of a longer answer in the page, at their own pace.
const MAX_SPOKEN_LENGTH = 4000;
// A screen reader may never speak text that is replaced sooner than this.
const MIN_DISPLAY_MS = 500;

type AnnouncedAnswer = { id: string; text: string; speech: string; time: number };

function getStatusLabel(status: ChatStatus, labels: Labels): string {
  switch (status) {
    case "connecting":
    case "streaming":
      return labels.answering;
    case "reconnecting":
    case "stopped":
    case "waiting":
      return labels[status];
    default:
      // An error is not announced here, because `Chat.Error` is an alert of its own.
      return "";
  }
}

function describeStatus({ status, messages }: ChatSnapshot, display: Display): string {
  const statusLabel = getStatusLabel(status, display.labels);
  const answer = messages.at(-1);
  if (status !== "waiting" || !answer) return statusLabel;
  const approvals = getToolCalls(answer.parts)
    .filter((call) => call.state === "needs-approval")
    .map((call) => display.labels.asksApproval(getToolLabel(call, display)));
  return [...approvals, statusLabel].join(" ");
}

function describeAnswer(answer: ChatMessage, previous: AnnouncedAnswer | undefined, labels: Labels): AnnouncedAnswer {
  const text = getText(answer.parts);
  // An answer that continues after a tool call is not read again from its start.
  const isContinuation = answer.id === previous?.id && text.startsWith(previous.text);
  const newText = isContinuation ? text.slice(previous.text.length) : text;
  const isTruncated = newText.length > MAX_SPOKEN_LENGTH;
  const ellipsis = isTruncated ? "…" : "";
  const speech = isEmptyAnswer(answer)
    ? labels.emptyAnswer
    : toSpeech(newText.slice(0, MAX_SPOKEN_LENGTH), isTruncated) + ellipsis;
  return { id: answer.id, text, speech, time: Date.now() };
}

/** Calls `announce` whenever there is something new to say about a chat. Returns the function that unsubscribes. */
export function subscribeToAnnouncements(
  store: ChatStore,
  getDisplay: () => Display,
  announce: (text: string) => void,
): () => void {
  let isBusy = selectBusy(store.getSnapshot());
  let lastAnswer: AnnouncedAnswer | undefined;
  let lastText = "";

  /** Whether the announcement holds a different answer that the screen reader may not have started to speak. */
  function wouldInterruptAnswer(nextAnswer: ChatMessage | undefined): boolean {
    if (!lastAnswer || lastAnswer.id === nextAnswer?.id) return false;
    return Date.now() - lastAnswer.time < MIN_DISPLAY_MS && lastText.startsWith(lastAnswer.speech);
  }

  return store.subscribe(() => {
    const chat = store.getSnapshot();
    const wasBusy = isBusy;
    isBusy = selectBusy(chat);
    if (!isBusy && !wasBusy) return;

    const answer = chat.messages.at(-1);
    let text = describeStatus(chat, getDisplay());
    if (answer && (chat.status === "done" || chat.status === "waiting")) {
      lastAnswer = describeAnswer(answer, lastAnswer, getDisplay().labels);
      text = `${lastAnswer.speech} ${text}`.trim();
    } else if (isBusy && !wasBusy && wouldInterruptAnswer(answer)) {
      // A queued message starts as soon as the previous answer ends. Its "Answering…" is skipped.
      lastText = text;
      return;
    }

    if (text === lastText) return;
    lastText = text;
    announce(text);
  });
}

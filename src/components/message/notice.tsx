import { forwardRef } from "react";
import type { ChatMessage } from "../../message/types.ts";
import { MAX_STEPS } from "../../protocol/events.ts";
import { useMessageState } from "../contexts.ts";
import { useLabels } from "../display.ts";
import type { Labels } from "../labels.ts";
import { usePart, type HeadlessPart } from "../part.ts";
import { isEmptyAnswer } from "./empty-answer.ts";

function getNotice(message: ChatMessage, labels: Labels): string | undefined {
  const { status, finishReason, parts } = message;
  if (status === "stopped") return labels.stopped;
  if (status === "error") return parts.length > 0 ? labels.failed : labels.noAnswer;
  if (finishReason === "length") return labels.lengthLimit;
  if (finishReason === MAX_STEPS) return labels.stepLimit;
  if (finishReason === "content_filter") return labels.filtered;
  return isEmptyAnswer(message) ? labels.emptyAnswer : undefined;
}

/** Says why an answer is incomplete: it was stopped, failed, reached a limit, was filtered, or is empty. */
export const Notice: HeadlessPart<"p"> = forwardRef(function Notice(props, ref) {
  const { message } = useMessageState("Message.Notice");
  const notice = getNotice(message, useLabels());
  return usePart("p", props, ref, notice ? { part: "notice", children: notice } : undefined);
});

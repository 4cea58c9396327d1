import { useContext, type ReactNode } from "react";
import type { ChatMessage } from "../../message/types.ts";
import { MAX_STEPS } from "../../protocol/events.ts";
import { DisplayContext, type Slots } from "../display.ts";
import type { Labels } from "../labels.ts";
import { isEmptyAnswer } from "../message/empty-answer.ts";
import * as Message from "../message/index.ts";

function noticeFor({ status, finishReason, parts }: ChatMessage, labels: Labels): string | undefined {
  if (status === "stopped") return labels.stopped;
  if (status === "error") return parts.length ? labels.failed : labels.noAnswer;
  if (finishReason === "length") return labels.lengthLimit;
  if (finishReason === MAX_STEPS) return labels.stepLimit;
  return finishReason === "content_filter" ? labels.filtered : undefined;
}

export function Row({
  message,
  isRated,
  showUsage,
}: {
  message: ChatMessage;
  isRated: boolean;
  showUsage: boolean;
}): ReactNode {
  const { labels, components } = useContext(DisplayContext);
  const { Avatar, MessageActions } = components as Slots;
  const { role, status } = message;
  if (role === "system") return null;
  const notice = noticeFor(message, labels);
  const blank = !notice && isEmptyAnswer(message);
  const hasContent = !blank && message.parts.length > 0;
  return (
    <Message.Root role="article" aria-label={role === "user" ? labels.you : labels.assistant}>
      {Avatar && (
        <div data-part="avatar">
          <Avatar message={message} />
        </div>
      )}
      <Message.Parts />
      {(notice ?? blank) && <p data-part="notice">{notice ?? labels.emptyAnswer}</p>}
      {status !== "streaming" && (
        <div data-part="actions">
          <Message.Branches />
          {hasContent && <Message.Copy title={labels.copy} />}
          {MessageActions && <MessageActions message={message} />}
          {isRated && hasContent && role === "assistant" && <Message.Rate />}
          {role === "user" ? (
            <Message.Edit title={labels.edit} />
          ) : blank ? (
            <Message.Regenerate data-empty="">{labels.tryAgain}</Message.Regenerate>
          ) : (
            <Message.Regenerate title={labels.regenerate} />
          )}
          {showUsage && <Message.Usage />}
        </div>
      )}
    </Message.Root>
  );
}

import type { ReactNode } from "react";
import type { ChatMessage } from "../../message/types.ts";
import { MAX_STEPS } from "../../protocol/events.ts";
import { useLabels } from "../display.ts";
import type { Labels } from "../labels.ts";
import * as Message from "../message/index.ts";

function noticeFor({ status, finishReason }: ChatMessage, labels: Labels): string | undefined {
  if (status === "stopped") return labels.stopped;
  if (status === "error") return labels.failed;
  if (finishReason === "length") return labels.lengthLimit;
  if (finishReason === MAX_STEPS) return labels.stepLimit;
  return finishReason === "content_filter" ? labels.filtered : undefined;
}

export function Row({ message, isRated }: { message: ChatMessage; isRated?: boolean }): ReactNode {
  const labels = useLabels();
  const { role, status } = message;
  if (role === "system") return null;
  const streaming = status === "streaming";
  const notice = noticeFor(message, labels);
  return (
    <Message.Root>
      <Message.Parts />
      {notice && <p data-part="notice">{notice}</p>}
      {!streaming && (
        <div data-part="actions">
          <Message.Branches />
          <Message.Copy title={labels.copy} />
          {role === "user" ? <Message.Edit title={labels.edit} /> : <Message.Regenerate title={labels.regenerate} />}
          {isRated && role === "assistant" && <Message.Rate />}
          <Message.Usage />
        </div>
      )}
    </Message.Root>
  );
}

import type { ReactNode } from "react";
import type { ChatMessage } from "../../message/types.ts";
import { useLabels } from "../display.ts";
import * as Message from "../message/index.ts";

export function Row({ message: { role, status, finishReason } }: { message: ChatMessage }): ReactNode {
  const labels = useLabels();
  if (role === "system") return null;
  const streaming = status === "streaming";
  const notice =
    status === "stopped"
      ? labels.stopped
      : finishReason === "length"
        ? labels.lengthLimit
        : finishReason === "content_filter" && labels.filtered;
  return (
    <Message.Root>
      <Message.Parts />
      {notice && <p data-part="notice">{notice}</p>}
      {!streaming && (
        <div data-part="actions">
          <Message.Branches />
          <Message.Copy title={labels.copy} />
          {role === "user" ? <Message.Edit title={labels.edit} /> : <Message.Regenerate title={labels.regenerate} />}
          <Message.Usage />
        </div>
      )}
    </Message.Root>
  );
}

import type { ComponentType, ReactNode } from "react";
import type { ChatMessage, Part } from "../../entries/index.ts";
import { Message, useLabels } from "../../entries/react.ts";

type RowProps = {
  message: ChatMessage;
  showUsage: boolean;
  Avatar: ComponentType<{ message: ChatMessage }> | undefined;
  MessageActions: ComponentType<{ message: ChatMessage }> | undefined;
};

const CUT_SHORT_REASONS: unknown[] = ["length", "max_steps", "content_filter"];

function isVisiblePart(part: Part): boolean {
  if (part.type === "text") return /\S/.test(part.text);
  return part.type === "tool-call" || part.type === "file" || part.type === "data";
}

/** An answer that ended or was stopped with nothing to show gets a labelled "Try again" button, and nothing to copy or rate. */
function shouldOfferTryAgain({ role, status, finishReason, parts }: ChatMessage): boolean {
  const hasEnded = status === "done" || status === "stopped";
  if (role !== "assistant" || !hasEnded || CUT_SHORT_REASONS.includes(finishReason)) return false;
  return !parts.some(isVisiblePart);
}

function Actions({ message, showUsage, MessageActions }: Omit<RowProps, "Avatar">): ReactNode {
  const labels = useLabels();
  const offersTryAgain = shouldOfferTryAgain(message);
  const hasContent = !offersTryAgain && message.parts.length > 0;

  function renderRedoButton(): ReactNode {
    if (message.role === "user") return <Message.Edit title={labels.edit} />;
    if (offersTryAgain) return <Message.Regenerate data-empty="">{labels.tryAgain}</Message.Regenerate>;
    return <Message.Regenerate title={labels.regenerate} />;
  }

  return (
    <div data-part="actions">
      <Message.Branches />
      {hasContent && <Message.Copy title={labels.copy} />}
      {MessageActions && <MessageActions message={message} />}
      {hasContent && message.role === "assistant" && <Message.Rate onlyIfHandled />}
      {renderRedoButton()}
      {showUsage && <Message.Usage />}
    </div>
  );
}

/** One message in ChatStream: its content, a notice if it is incomplete, and its buttons once it has ended. */
export function Row({ message, showUsage, Avatar, MessageActions }: RowProps): ReactNode {
  const labels = useLabels();
  if (message.role === "system") return null;
  return (
    <Message.Root role="article" aria-label={message.role === "user" ? labels.you : labels.assistant}>
      {Avatar && (
        <div data-part="avatar">
          <Avatar message={message} />
        </div>
      )}
      <Message.Parts />
      <Message.Notice />
      {message.status !== "streaming" && (
        <Actions message={message} showUsage={showUsage} MessageActions={MessageActions} />
      )}
    </Message.Root>
  );
}

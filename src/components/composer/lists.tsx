// The two lists above the composer's text box: attached files, and queued messages.
import { forwardRef } from "react";
import type { Attachment } from "../../chat/composer.ts";
import type { ChatSnapshot } from "../../chat/types.ts";
import { getText } from "../../message/parts.ts";
import type { ChatMessage, FilePart } from "../../message/types.ts";
import { useChatSelector } from "../../react/use-chat.ts";
import { useLabels } from "../display.ts";
import type { Labels } from "../labels.ts";
import { usePart, type HeadlessPart } from "../part.ts";
import { useComposerPart } from "./draft.ts";

function getAttachmentState({ part, error }: Attachment): "error" | "ready" | "loading" {
  if (error) return "error";
  return part ? "ready" : "loading";
}

/** The draft's files, with previews of images. Each item has `data-state`: `loading`, `ready` or `error`. */
export const Attachments: HeadlessPart<"ul"> = forwardRef(function Attachments(props, ref) {
  const { attachments, draft, handle } = useComposerPart("Composer.Attachments");
  const labels = useLabels();

  function remove(key: number): void {
    draft.remove(key);
    handle.focus();
  }

  const items = attachments.map((attachment) => {
    const { key, name, part, error } = attachment;
    return (
      <li key={key} data-state={getAttachmentState(attachment)}>
        {part?.mediaType.startsWith("image/") && <img src={part.url} alt="" />}
        <span dir="auto" role={error ? "alert" : undefined}>
          {error ? labels.fileError(error, name) : name}
        </span>
        <button type="button" data-part="remove" onClick={() => remove(key)}>
          {labels.remove(name)}
        </button>
      </li>
    );
  });
  return usePart("ul", props, ref, items.length > 0 && { part: "attachments", children: items });
});

const selectQueued = (chat: ChatSnapshot) => chat.queued;

function getFiles({ parts }: ChatMessage): FilePart[] {
  return parts.filter((part) => part.type === "file");
}

/** A queued message has a `status` only if it will not be sent: its file was refused, or the user stopped the chat. */
function getQueueLabel({ error, status }: ChatMessage, labels: Labels): string {
  if (error) return labels.fileError(error);
  return status ? labels.stopped : labels.queued;
}

/** The messages that are waiting to be sent. Each has a button that moves it back into the draft. */
export const Queued: HeadlessPart<"ul"> = forwardRef(function Queued(props, ref) {
  const { store, text: draftText, handle } = useComposerPart("Composer.Queued");
  const labels = useLabels();
  const queued = useChatSelector(store, selectQueued);

  function moveToDraft(message: ChatMessage): void {
    store.unqueue(message.id);
    handle.setText([getText(message.parts), draftText].filter(Boolean).join("\n"));
    handle.addFiles(getFiles(message));
    handle.focus();
  }

  const items = queued.map((message) => (
    <li key={message.id} data-status={message.status}>
      <small>{getQueueLabel(message, labels)}</small>{" "}
      <span dir="auto">{getText(message.parts) || getFiles(message)[0]?.name}</span>
      <button type="button" data-part="remove" onClick={() => moveToDraft(message)}>
        {labels.unqueue}
      </button>
    </li>
  ));
  return usePart(
    "ul",
    props,
    ref,
    items.length > 0 && { part: "queued", "aria-label": labels.queued, children: items },
  );
});

// The two lists above the composer's text box: attached files, and queued messages.
import { forwardRef, useEffect, useRef, type MouseEvent, type ReactNode } from "react";
import type { Attachment } from "../../chat/draft.ts";
import type { ChatSnapshot } from "../../chat/types.ts";
import { getText } from "../../message/parts.ts";
import type { ChatMessage, FilePart } from "../../message/types.ts";
import { useChatSelector } from "../../react/use-chat.ts";
import { takeBack } from "../../react/use-draft.ts";
import { useLabels } from "../display.ts";
import type { Labels } from "../labels.ts";
import { usePart, type HeadlessPart } from "../part.ts";
import { useComposerPart } from "./draft.ts";

function getAttachmentState({ part, error }: Attachment): "error" | "ready" | "loading" {
  if (error) return "error";
  return part ? "ready" : "loading";
}

/** Scrolls only the list, and not the page around it, to the last file that was refused. */
function scrollToRefusal(list: HTMLElement): void {
  const item = [...list.querySelectorAll("[data-state=error]")].at(-1);
  if (item) list.scrollTop += item.getBoundingClientRect().top - list.getBoundingClientRect().top;
}

/** When an item is removed, the next one moves under the pointer and receives the second click of a double click. */
function isRepeatedClick({ detail: clickCount }: MouseEvent): boolean {
  return clickCount > 1;
}

/** The draft's files, with previews of images. Each item has `data-state`: `loading`, `ready` or `error`. */
export const Attachments: HeadlessPart<"ul"> = forwardRef(function Attachments(props, ref) {
  const { attachments, draft, handle } = useComposerPart("Composer.Attachments");
  const labels = useLabels();
  const listRef = useRef<HTMLUListElement>(null);

  // The list scrolls when it is long, and a refusal must be seen before the message goes without the file.
  const hasRefusal = attachments.some(({ error }) => error);
  useEffect(() => {
    if (hasRefusal && listRef.current) scrollToRefusal(listRef.current);
  }, [hasRefusal, attachments]);

  function remove(event: MouseEvent, key: number): void {
    if (isRepeatedClick(event)) return;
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
        <button type="button" data-part="remove" onClick={(event) => remove(event, key)}>
          {labels.remove(name)}
        </button>
      </li>
    );
  });
  return usePart("ul", props, ref, items.length > 0 && { part: "attachments", ref: listRef, children: items });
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

function QueuedContent({ message }: { message: ChatMessage }): ReactNode {
  const labels = useLabels();
  const text = getText(message.parts);
  const fileNames = getFiles(message)
    .map(({ name }) => name ?? labels.file)
    .join(", ");
  return (
    <>
      {text && <span dir="auto">{text}</span>}
      {text && fileNames && " "}
      {fileNames && (
        <span dir="auto" data-part="queued-files" title={fileNames}>
          {fileNames}
        </span>
      )}
    </>
  );
}

/** The messages that are waiting to be sent. Each has a button that moves it back into the draft. */
export const Queued: HeadlessPart<"ul"> = forwardRef(function Queued(props, ref) {
  const { store, draft, handle } = useComposerPart("Composer.Queued");
  const labels = useLabels();
  const queued = useChatSelector(store, selectQueued);

  function moveToDraft(event: MouseEvent, message: ChatMessage): void {
    if (isRepeatedClick(event)) return;
    takeBack(store, draft, message);
    handle.focus();
  }

  const items = queued.map((message) => (
    <li key={message.id} data-status={message.status}>
      <small>{getQueueLabel(message, labels)}</small> <QueuedContent message={message} />
      <button type="button" data-part="remove" onClick={(event) => moveToDraft(event, message)}>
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

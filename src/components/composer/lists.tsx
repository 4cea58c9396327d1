import { forwardRef } from "react";
import { getText } from "../../message/parts.ts";
import type { ChatMessage } from "../../message/types.ts";
import { useChatSelector } from "../../react/use-chat.ts";
import type { ChatSnapshot } from "../../chat/types.ts";
import { useLabels } from "../display.ts";
import { usePart, type HeadlessPart } from "../part.ts";
import { useComposerPart } from "./draft.ts";

/** The files of the draft, with previews. Each item has `data-state`: `loading`, `ready` or `error`. */
export const Attachments: HeadlessPart<"ul"> = forwardRef(function Attachments(props, ref) {
  const { attachments, draft, inputRef } = useComposerPart("Composer.Attachments");
  const labels = useLabels();
  const children = attachments.map(({ key, name, part, error }) => (
    <li key={key} data-state={error ? "error" : part ? "ready" : "loading"}>
      {part?.mediaType.startsWith("image/") && <img src={part.url} alt="" />}
      <span dir="auto" role={error && "alert"}>
        {error ? labels.fileError(error, name) : name}
      </span>
      <button
        type="button"
        data-part="remove"
        onClick={() => {
          draft.remove(key);
          inputRef.current?.focus();
        }}
      >
        {labels.remove(name)}
      </button>
    </li>
  ));
  return usePart("ul", props, ref, children.length > 0 && { part: "attachments", children });
});

const selectQueued = (chat: ChatSnapshot) => chat.queued;
const filesOf = ({ parts }: ChatMessage) => parts.filter((part) => part.type === "file");

/** The messages that wait their turn. Taking one back puts it in the draft. */
export const Queued: HeadlessPart<"ul"> = forwardRef(function Queued(props, ref) {
  const { store, text, handle, inputRef } = useComposerPart("Composer.Queued");
  const labels = useLabels();
  function takeBack(message: ChatMessage) {
    store.unqueue(message.id);
    handle.setText([getText(message.parts), text].filter(Boolean).join("\n"));
    handle.addFiles(filesOf(message));
    inputRef.current?.focus();
  }
  const children = useChatSelector(store, selectQueued).map((message) => (
    <li key={message.id} data-status={message.status}>
      <small>{message.error ? labels.fileError(message.error) : message.status ? labels.stopped : labels.queued}</small>{" "}
      <span dir="auto">{getText(message.parts) || filesOf(message)[0]?.name}</span>
      <button type="button" data-part="remove" onClick={() => takeBack(message)}>
        {labels.unqueue}
      </button>
    </li>
  ));
  return usePart("ul", props, ref, children.length > 0 && { part: "queued", "aria-label": labels.queued, children });
});

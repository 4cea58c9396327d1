import { forwardRef, useContext, useMemo, useState } from "react";
import type { ChatMessage, Part } from "../../message/types.ts";
import { MessageContext, RowContext } from "../contexts.ts";
import { useObservable, useObservedValue } from "../observable.ts";
import { usePart, type HeadlessPart } from "../part.ts";
import { useEditing } from "./editor-state.ts";
import { Parts } from "./parts.tsx";

/** A message with any types of metadata and data. */
export type AnyMessage = Omit<ChatMessage<unknown>, "parts"> & { parts: Part[] };

/** The props that `Message.Root` takes in addition to those of its element. */
export type RootProps = {
  /** The message to show. Default: the message of the enclosing row of `Chat.Messages`. */
  message?: AnyMessage;
};

/** Provides one message to the parts inside it. Has `data-role`, `data-status` and `data-editing`. */
export const Root: HeadlessPart<"div", RootProps> = forwardRef(function Root({ message: messageProp, ...props }, ref) {
  const rowMessage = useObservedValue(useContext(RowContext));
  const message = (messageProp as ChatMessage | undefined) ?? rowMessage;
  if (!message) throw new Error("<Message.Root> must be inside <Chat.Messages>, or be given `message`.");

  const [editing, setEditing] = useEditing(message.id);
  const [hasCustomEditor, setHasCustomEditor] = useState(false);
  const messageState = useMemo(
    () => ({ message, editing, setEditing, hasCustomEditor, setHasCustomEditor }),
    [message, editing, setEditing, hasCustomEditor],
  );
  const context = useObservable(messageState);

  const element = usePart("div", props, ref, {
    part: "message",
    state: { role: message.role, status: message.status, editing },
    children: <Parts />,
  });
  return <MessageContext.Provider value={context}>{element}</MessageContext.Provider>;
});

import { forwardRef, useContext, useMemo, useState } from "react";
import type { ChatMessage, Part } from "../../message/types.ts";
import { MessageContext, RowContext } from "../contexts.ts";
import { useObservable, useObservedValue } from "../observable.ts";
import { usePart, type HeadlessPart } from "../part.ts";
import { Parts } from "./parts.tsx";

/** A message with any types of metadata and data. */
type AnyMessage = Omit<ChatMessage<unknown>, "parts"> & { parts: Part[] };

/** One message: the row's inside `Chat.Messages`, or else `message`. Has `data-role`, `data-status` and `data-editing`. */
export const Root: HeadlessPart<"div", { message?: AnyMessage }> = forwardRef(function Root(
  { message: given, ...props },
  ref,
) {
  const row = useObservedValue(useContext(RowContext));
  const message = (given as ChatMessage | undefined) ?? row;
  if (!message) throw new Error("<Message.Root> must be inside <Chat.Messages>, or be given `message`.");
  const [editing, setEditing] = useState(false);
  const context = useObservable(useMemo(() => ({ message, editing, setEditing }), [message, editing]));
  const state = { role: message.role, status: message.status, editing };
  const element = usePart("div", props, ref, { part: "message", state, children: <Parts /> });
  return <MessageContext.Provider value={context}>{element}</MessageContext.Provider>;
});

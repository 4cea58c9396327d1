import { forwardRef, useState } from "react";
import { ChatContext } from "../contexts.ts";
import { usePart, useRoot, type HeadlessPart } from "../part.ts";
import { Attach, Input, Send, Stop } from "./controls.tsx";
import { ComposerContext, useDraft } from "./draft.ts";
import { Attachments, Queued } from "./lists.tsx";

const DEFAULT_CHILDREN = (
  <>
    <Queued />
    <Attachments />
    <Input />
    <Attach />
    <Stop />
    <Send />
  </>
);

/** The form that holds the draft, so that a keystroke renders nothing else. Takes dropped files, with `data-dragging`. */
export const Root: HeadlessPart<"form"> = forwardRef(function Root(props, ref) {
  const draft = useDraft(useRoot(ChatContext, "Composer.Root", "Chat").store);
  const [dragging, setDragging] = useState(false);
  const element = usePart("form", props, ref, {
    part: "composer",
    state: { dragging },
    children: DEFAULT_CHILDREN,
    onSubmit(event) {
      event.preventDefault();
      draft.submit();
      // Send may be about to give way to Stop.
      draft.input.current?.focus();
    },
    onDragOver(event) {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      setDragging(true);
    },
    onDragLeave: () => setDragging(false),
    onDrop(event) {
      setDragging(false);
      if (event.dataTransfer.files.length) event.preventDefault();
      draft.attach(event.dataTransfer.files);
    },
  });
  return <ComposerContext.Provider value={draft}>{element}</ComposerContext.Provider>;
});

import { forwardRef, useContext, useState, type ReactNode } from "react";
import { ChatContext } from "../contexts.ts";
import { DisplayContext, type Slots } from "../display.ts";
import { usePart, useRoot, type HeadlessPart } from "../part.ts";
import { Attach, Input, Send, Stop } from "./controls.tsx";
import { ComposerContext } from "./draft.ts";
import { useFileDrop } from "./file-drop.ts";
import { Attachments, Queued } from "./lists.tsx";

function Tools(): ReactNode {
  const { ComposerTools } = useContext(DisplayContext).components as Slots;
  return (
    ComposerTools && (
      <div data-part="composer-tools">
        <ComposerTools />
      </div>
    )
  );
}

const DEFAULT_CHILDREN = (
  <>
    <Queued />
    <Attachments />
    <Input />
    <Attach />
    <Tools />
    <Stop />
    <Send />
  </>
);

/** The form around the draft. Takes dropped files, with `data-dragging`. Inside a form of the app's it is a `div`. */
export const Root: HeadlessPart<"form"> = forwardRef(function Root(props, ref) {
  const { handle } = useRoot(ChatContext, "Composer.Root", "Chat").composer;
  const [dragging, dropHandlers] = useFileDrop(handle);
  const [context, setContext] = useState({ isForm: true });
  const [checkPlace] = useState(() => (form: HTMLElement | null) => {
    if (form?.localName === "form" && form.parentElement?.closest("form")) setContext({ isForm: false });
  });
  const element = usePart((context.isForm ? "form" : "div") as "form", props, ref, {
    part: "composer",
    ref: checkPlace,
    state: { dragging },
    children: DEFAULT_CHILDREN,
    ...dropHandlers,
    onSubmit(event) {
      event.preventDefault();
      // React passes it on through a portal, to a form of the app's.
      event.stopPropagation();
      handle.submit();
      // Send may be about to give way to Stop.
      handle.focus();
    },
  });
  return <ComposerContext.Provider value={context}>{element}</ComposerContext.Provider>;
});

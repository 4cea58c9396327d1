import { forwardRef, useContext, useState, type ReactNode, type SyntheticEvent } from "react";
import { useUnmount } from "../../react/use-unmount.ts";
import { ChatContext } from "../contexts.ts";
import { DisplayContext } from "../display.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { Attach, Input, Send, Stop } from "./controls.tsx";
import { ComposerContext } from "./draft.ts";
import { useFileDrop } from "./file-drop.ts";
import { Attachments, Queued } from "./lists.tsx";

function Tools(): ReactNode {
  const { ComposerTools } = useContext(DisplayContext).components;
  return (
    ComposerTools && (
      <div data-part="composer-tools">
        <ComposerTools />
      </div>
    )
  );
}

const IN_FORM = {};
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
  const { handle, onUnmount } = useRootContext(ChatContext, "Composer.Root", "Chat").composer;
  useUnmount(onUnmount);
  const [dragging, dropHandlers] = useFileDrop(handle);
  const [tag, setTag] = useState<"form" | "div">("form");
  const [checkPlace] = useState(() => (root: HTMLElement | null) => {
    if (root && (root.localName !== "form" || root.parentElement?.closest("form"))) setTag("div");
  });

  function submit() {
    handle.submit();
    // Send may be about to give way to Stop.
    handle.focus();
  }

  function submitWithoutForm(event: SyntheticEvent) {
    const own = new Event("submit", { cancelable: true });
    props.onSubmit?.({ ...event, preventDefault: () => own.preventDefault(), stopPropagation() {} } as never);
    if (!own.defaultPrevented) submit();
  }

  const element = usePart(tag as "form", props, ref, {
    part: "composer",
    ref: checkPlace,
    state: { dragging },
    children: DEFAULT_CHILDREN,
    ...dropHandlers,
    onSubmit(event) {
      event.preventDefault();
      // React passes it on through a portal, to a form of the app's.
      event.stopPropagation();
      submit();
    },
  });
  const context = tag === "form" ? IN_FORM : { submitWithoutForm };
  return <ComposerContext.Provider value={context}>{element}</ComposerContext.Provider>;
});

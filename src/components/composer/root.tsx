import { forwardRef, useCallback, useContext, useState, type ReactNode, type SyntheticEvent } from "react";
import { useTakeBackRejected } from "../../react/use-draft.ts";
import { useUnmount } from "../../react/use-unmount.ts";
import { ChatContext } from "../contexts.ts";
import { DisplayContext } from "../display.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { Attach, Input, Send, Stop } from "./controls.tsx";
import { ComposerContext } from "./draft.ts";
import { useFileDrop } from "./file-drop.ts";
import { Attachments, Queued } from "./lists.tsx";

function ToolsSlot(): ReactNode {
  const { ComposerTools } = useContext(DisplayContext).components;
  if (!ComposerTools) return null;
  return (
    <div data-part="composer-tools">
      <ComposerTools />
    </div>
  );
}

const DEFAULT_CHILDREN = (
  <>
    <Queued />
    <Attachments />
    <Input />
    <Attach />
    <ToolsSlot />
    <Stop />
    <Send />
  </>
);

// A real form submits natively, so its parts need nothing from the context.
const NATIVE_FORM_CONTEXT = {};

/**
 * The form around the draft. It accepts dropped files, and has `data-dragging` while they are over it. Inside an app's
 * own form it becomes a `div`, since forms cannot nest.
 */
export const Root: HeadlessPart<"form"> = forwardRef(function Root(props, ref) {
  const { store, composer } = useRootContext(ChatContext, "Composer.Root", "Chat");
  const { handle, draft, onUnmount } = composer;
  useUnmount(onUnmount);
  useTakeBackRejected(store, draft);
  const [dragging, dropHandlers] = useFileDrop(handle);

  // Only the mounted element shows whether there is a form around it, or whether `render` has replaced the tag.
  const [tag, setTag] = useState<"form" | "div">("form");
  const detectTag = useCallback((element: HTMLElement | null) => {
    if (!element) return;
    if (element.localName !== "form" || element.parentElement?.closest("form")) setTag("div");
  }, []);

  function submit(): void {
    handle.submit();
    // The Send button may have the focus, and is about to be replaced by Stop.
    handle.focus();
  }

  /** Imitates a submit event for a click or a key press, so that the app's `onSubmit` can still cancel it. */
  function submitWithoutForm(event: SyntheticEvent): void {
    let isCancelled = false;
    function preventDefault(): void {
      isCancelled = true;
    }
    props.onSubmit?.({ ...event, preventDefault, stopPropagation() {} } as never);
    if (!isCancelled) submit();
  }

  const element = usePart(tag as "form", props, ref, {
    part: "composer",
    ref: detectTag,
    state: { dragging },
    children: DEFAULT_CHILDREN,
    ...dropHandlers,
    onSubmit(event) {
      event.preventDefault();
      // React bubbles events through portals, so this could otherwise reach an app's form that is elsewhere in the DOM.
      event.stopPropagation();
      submit();
    },
  });
  const context = tag === "form" ? NATIVE_FORM_CONTEXT : { submitWithoutForm };
  return <ComposerContext.Provider value={context}>{element}</ComposerContext.Provider>;
});

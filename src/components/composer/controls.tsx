import { forwardRef, useContext, useEffect, useRef } from "react";
import { useChatSelector } from "../../react/use-chat.ts";
import { chatInternals } from "../../chat/store.ts";
import { ChatContext, selectBusy } from "../contexts.ts";
import { useLabels } from "../display.ts";
import { isPartDisabled, isSendKey } from "../keys.ts";
import { usePart, type HeadlessPart } from "../part.ts";
import { useComposerPart } from "./draft.ts";
import { useAutoResize } from "./auto-resize.ts";

const MAX_ROWS = 8;

/** The text box. Enter sends, Shift+Enter breaks the line, and pasted files are attached. */
export const Input: HeadlessPart<"textarea"> = forwardRef(function Input(props, ref) {
  const { text, handle, input, submitWithoutForm } = useComposerPart("Composer.Input");
  const { isChatStream } = useContext(ChatContext)!;
  const labels = useLabels();
  useAutoResize(input, text, isChatStream);
  // What was typed before the page became live.
  // oxlint-disable-next-line react/exhaustive-deps -- only on mount
  useEffect(() => void (input.current?.value && handle.setText(input.current.value)), []);
  return usePart("textarea", props, ref, {
    part: "input",
    ref: input,
    dir: "auto",
    rows: text.split("\n", MAX_ROWS).length,
    enterKeyHint: isChatStream ? undefined : "send",
    "aria-label": labels.input,
    placeholder: labels.placeholder,
    value: text,
    onChange: ({ target }) => handle.setText(target.value),
    onKeyDown(event) {
      if (!isSendKey(event, isChatStream) || isPartDisabled(event.currentTarget, "send")) return;
      if (submitWithoutForm) submitWithoutForm(event);
      else event.currentTarget.form?.requestSubmit();
    },
    onPaste(event) {
      const { files, types } = event.clipboardData;
      // Office programs put a picture of the copied text beside the text.
      if (!files.length || (types.includes("text/plain") && types.includes("text/html"))) return;
      event.preventDefault();
      if (!isPartDisabled(event.currentTarget, "attach")) handle.addFiles(files);
    },
  });
});

/** Opens the file picker. */
export const Attach: HeadlessPart<"button"> = forwardRef(function Attach(props, ref) {
  const { handle, store } = useComposerPart("Composer.Attach");
  const picker = useRef<HTMLInputElement>(null);
  return (
    <>
      {usePart("button", props, ref, {
        part: "attach",
        onClick: () => picker.current!.click(),
        children: useLabels().attach,
      })}
      <input
        ref={picker}
        type="file"
        multiple
        hidden
        accept={chatInternals.get(store)?.getOptions().accept}
        onChange={({ target }) => {
          handle.addFiles(target.files ?? []);
          // So that the same file can be picked again.
          target.value = "";
        }}
      />
    </>
  );
});

/** Sends the draft, or queues it while an answer runs. Has `data-state`: `empty` or `ready`. */
export const Send: HeadlessPart<"button"> = forwardRef(function Send(props, ref) {
  const { text, attachments, submitWithoutForm } = useComposerPart("Composer.Send");
  const empty = !text.trim() && attachments.every(({ error }) => error);
  return usePart("button", props, ref, {
    part: "send",
    state: { state: empty ? "empty" : "ready" },
    ...(submitWithoutForm ? { onClick: submitWithoutForm } : { type: "submit" }),
    "aria-disabled": empty,
    children: useLabels().send,
  });
});

/** Stops the answer. Shown while one runs. */
export const Stop: HeadlessPart<"button"> = forwardRef(function Stop(props, ref) {
  const { store } = useComposerPart("Composer.Stop");
  const busy = useChatSelector(store, selectBusy);
  const children = useLabels().stop;
  // The second click of a double click on Send lands here.
  return usePart(
    "button",
    props,
    ref,
    busy && { part: "stop", onClick: ({ detail }) => void (detail < 2 && store.stop()), children },
  );
});

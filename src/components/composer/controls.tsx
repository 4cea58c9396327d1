// The composer's text box and buttons.
import {
  forwardRef,
  useEffect,
  useRef,
  type ChangeEvent,
  type ClipboardEvent,
  type KeyboardEvent,
  type MouseEvent,
} from "react";
import { getChatOptions } from "../../react/chat-options.ts";
import { useChatSelector } from "../../react/use-chat.ts";
import { selectBusy, usePartDefaults } from "../contexts.ts";
import { useLabels } from "../display.ts";
import { isPartDisabled, isSubmitKey } from "../keys.ts";
import type { TextInputOptions } from "../part-defaults.ts";
import { usePart, type HeadlessPart } from "../part.ts";
import { useAutoResize } from "./auto-resize.ts";
import { useComposerPart } from "./draft.ts";

const MAX_ROWS = 8;

/** The text box. Enter sends, Shift+Enter starts a new line, and pasted files are attached. */
export const Input: HeadlessPart<"textarea", TextInputOptions> = forwardRef(function Input(allProps, ref) {
  const { text, handle, inputRef, submitWithoutForm } = useComposerPart("Composer.Input");
  const defaults = usePartDefaults("Composer.Input");
  const { autoResize = defaults?.autoResize, submitOn = defaults?.submitOn, ...props } = allProps;
  const labels = useLabels();
  useAutoResize(inputRef, text, Boolean(autoResize));

  // Keep what the user typed into the server-rendered page before it hydrated.
  useEffect(() => {
    const typedText = inputRef.current?.value;
    if (typedText) handle.setText(typedText);
    // oxlint-disable-next-line react/exhaustive-deps -- running again would copy the text into another chat's draft
  }, []);

  function handleKeyDown(event: KeyboardEvent<HTMLTextAreaElement>): void {
    if (!isSubmitKey(event, submitOn)) return;
    event.preventDefault();
    if (isPartDisabled(event.currentTarget, "send")) return;
    if (submitWithoutForm) submitWithoutForm(event);
    else event.currentTarget.form?.requestSubmit();
  }

  function handlePaste(event: ClipboardEvent<HTMLTextAreaElement>): void {
    const { files, types } = event.clipboardData;
    if (files.length === 0) return;
    // Office programs put a picture of the copied text on the clipboard, beside the text itself.
    if (types.includes("text/plain") && types.includes("text/html")) return;
    event.preventDefault();
    if (!isPartDisabled(event.currentTarget, "attach")) handle.addFiles(files);
  }

  return usePart("textarea", props, ref, {
    part: "input",
    ref: inputRef,
    dir: "auto",
    rows: text.split("\n", MAX_ROWS).length,
    enterKeyHint: submitOn === "enter-unless-touch" ? undefined : "send",
    "aria-label": labels.input,
    placeholder: labels.placeholder,
    value: text,
    onChange: ({ target }) => handle.setText(target.value),
    onKeyDown: handleKeyDown,
    onPaste: handlePaste,
  });
});

/** A button that opens the file picker. */
export const Attach: HeadlessPart<"button"> = forwardRef(function Attach(props, ref) {
  const { handle, store } = useComposerPart("Composer.Attach");
  const labels = useLabels();
  const pickerRef = useRef<HTMLInputElement>(null);

  function handleChange({ target }: ChangeEvent<HTMLInputElement>): void {
    if (target.files) handle.addFiles(target.files);
    // Without this reset, picking the same file again would fire no change event.
    target.value = "";
  }

  const button = usePart("button", props, ref, {
    part: "attach",
    onClick: () => pickerRef.current?.click(),
    children: labels.attach,
  });
  return (
    <>
      {button}
      <input
        ref={pickerRef}
        type="file"
        multiple
        hidden
        accept={getChatOptions(store).accept}
        onChange={handleChange}
      />
    </>
  );
});

/** A button that sends the draft, or queues it while an answer runs. Has `data-state`: `empty` or `ready`. */
export const Send: HeadlessPart<"button"> = forwardRef(function Send(props, ref) {
  const { text, attachments, submitWithoutForm } = useComposerPart("Composer.Send");
  const labels = useLabels();
  const isEmpty = !text.trim() && attachments.every(({ error }) => error);
  return usePart("button", props, ref, {
    part: "send",
    state: { state: isEmpty ? "empty" : "ready" },
    ...(submitWithoutForm ? { onClick: submitWithoutForm } : { type: "submit" }),
    "aria-disabled": isEmpty,
    children: labels.send,
  });
});

/** A button that stops the answer. Shown while one runs. */
export const Stop: HeadlessPart<"button"> = forwardRef(function Stop(props, ref) {
  const { store } = useComposerPart("Composer.Stop");
  const labels = useLabels();
  const isBusy = useChatSelector(store, selectBusy);

  function handleClick({ detail: clickCount }: MouseEvent): void {
    // Stop appears where Send was, so it receives the second click of a double click on Send.
    if (clickCount < 2) void store.stop();
  }

  return usePart("button", props, ref, isBusy && { part: "stop", onClick: handleClick, children: labels.stop });
});

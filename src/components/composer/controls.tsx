import { forwardRef, useEffect, useRef } from "react";
import { useChatSelector } from "../../react/use-chat.ts";
import { internalsOf } from "../../state/chat/create-chat.ts";
import { selectBusy } from "../contexts.ts";
import { useLabels } from "../display.ts";
import { submitOnEnter } from "../keys.ts";
import { usePart, useRoot, type HeadlessPart } from "../part.ts";
import { ComposerContext } from "./draft.ts";

const MAX_ROWS = 8;

/** The text box. Enter sends, Shift+Enter breaks the line, and pasted files are attached. */
export const Input: HeadlessPart<"textarea"> = forwardRef(function Input(props, ref) {
  const { text, setText, attach, input } = useRoot(ComposerContext, "Composer.Input");
  const labels = useLabels();
  // What was typed before the page became live.
  // oxlint-disable-next-line react/exhaustive-deps -- only on mount
  useEffect(() => void (input.current?.value && setText(input.current.value)), []);
  return usePart("textarea", props, ref, {
    part: "input",
    ref: input,
    dir: "auto",
    rows: text.split("\n", MAX_ROWS).length,
    enterKeyHint: "send",
    "aria-label": labels.input,
    placeholder: labels.placeholder,
    value: text,
    onChange: ({ target }) => setText(target.value),
    onKeyDown: submitOnEnter,
    onPaste(event) {
      const { files, types } = event.clipboardData;
      // Office programs put a picture of the copied text beside the text.
      if (!files.length || (types.includes("text/plain") && types.includes("text/html"))) return;
      event.preventDefault();
      attach(files);
    },
  });
});

/** Opens the file picker. */
export const Attach: HeadlessPart<"button"> = forwardRef(function Attach(props, ref) {
  const { attach, store } = useRoot(ComposerContext, "Composer.Attach");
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
        accept={internalsOf.get(store)?.getOptions().accept}
        onChange={({ target }) => {
          attach(target.files ?? []);
          // So that the same file can be picked again.
          target.value = "";
        }}
      />
    </>
  );
});

/** Sends the draft, or queues it while an answer runs. Has `data-state`: `empty` or `ready`. */
export const Send: HeadlessPart<"button"> = forwardRef(function Send(props, ref) {
  const { text, attachments } = useRoot(ComposerContext, "Composer.Send");
  const empty = !text.trim() && attachments.every(({ error }) => error);
  return usePart("button", props, ref, {
    part: "send",
    state: { state: empty ? "empty" : "ready" },
    type: "submit",
    "aria-disabled": empty,
    children: useLabels().send,
  });
});

/** Stops the answer. Shown while one runs. */
export const Stop: HeadlessPart<"button"> = forwardRef(function Stop(props, ref) {
  const { store } = useRoot(ComposerContext, "Composer.Stop");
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

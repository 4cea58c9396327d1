import { forwardRef, useEffect, useRef, useState, type KeyboardEvent, type ReactNode } from "react";
import { useIsomorphicLayoutEffect } from "../../markdown/use-before-paint.ts";
import { getText } from "../../message/parts.ts";
import type { FilePart } from "../../message/types.ts";
import { findEdit, useDraft } from "../../react/use-draft.ts";
import { useAutoResize } from "../composer/auto-resize.ts";
import { ChatContext, useMessageState, usePartDefaults } from "../contexts.ts";
import { useLabels } from "../display.ts";
import { getShortcutKey, isSubmitKey } from "../keys.ts";
import type { TextInputOptions } from "../part-defaults.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";

function FileList({ files, onRemove }: { files: FilePart[]; onRemove: (file: FilePart) => void }): ReactNode {
  const labels = useLabels();
  if (files.length === 0) return null;
  return (
    <ul data-part="attachments">
      {files.map((file, index) => (
        <li key={index}>
          <span dir="auto">{file.name ?? labels.file}</span>
          <button type="button" data-part="remove" onClick={() => onRemove(file)}>
            {labels.remove(file.name ?? labels.file)}
          </button>
        </li>
      ))}
    </ul>
  );
}

/**
 * The editor of a message that is being edited. What the user changes is kept with the chat's draft until they save or cancel.
 * It is not a `form`, because the chat may be inside an app's form, and forms cannot nest.
 */
export const OpenEditor: HeadlessPart<"div", TextInputOptions> = forwardRef(function OpenEditor(allProps, ref) {
  const { store, composer } = useRootContext(ChatContext, "Message.Editor", "Chat");
  const { message, setEditing } = useMessageState("Message.Editor");
  const defaults = usePartDefaults("Message.Editor");
  const { autoResize = defaults?.autoResize, submitOn = defaults?.submitOn, ...props } = allProps;
  const labels = useLabels();
  const { draft } = composer;
  const edit = findEdit(useDraft(draft), message.id);
  const { text, removedFiles } = edit ?? { text: getText(message.parts), removedFiles: [] as number[] };
  const allFiles = message.parts.filter((part) => part.type === "file");
  const files = allFiles.filter((_, index) => !removedFiles.includes(index));
  const inputRef = useRef<HTMLTextAreaElement>(null);
  useAutoResize(inputRef, text, Boolean(autoResize));

  // An editor that comes back with its chat must not take the focus from whatever opened the chat.
  const [isRestored] = useState(edit !== undefined);
  const previousFocus = useRef<HTMLElement>(null);
  useEffect(() => {
    const input = inputRef.current;
    // The app's own children may have replaced the text box.
    if (!input || isRestored) return;
    // StrictMode runs this twice, and the second time the text box already has the focus.
    previousFocus.current ??= (input.getRootNode() as Document).activeElement as HTMLElement | null;
    input.focus();
    input.selectionStart = input.value.length;
  }, [isRestored]);

  function close(): void {
    // If the Up shortcut opened the editor from the composer, the focus returns there.
    if (previousFocus.current?.dataset.part === "input") previousFocus.current.focus();
    setEditing(false);
  }

  function save(): void {
    // The edit leaves the draft only after the chat has it.
    void store.edit(message.id, text, { files });
    close();
  }

  function removeFile(removed: FilePart): void {
    draft.setEdit(message.id, { text, removedFiles: [...removedFiles, allFiles.indexOf(removed)] });
    inputRef.current?.focus();
  }

  function saveOnEnter(event: KeyboardEvent): void {
    if (!isSubmitKey(event, submitOn)) return;
    event.preventDefault();
    save();
  }

  function cancelOnEscape(event: KeyboardEvent): void {
    if (getShortcutKey(event) !== "Escape") return;
    event.preventDefault();
    close();
  }

  const children = (
    <>
      <FileList files={files} onRemove={removeFile} />
      <textarea
        data-part="editor-input"
        ref={inputRef}
        dir="auto"
        aria-label={labels.edit}
        value={text}
        onChange={({ target }) => draft.setEdit(message.id, { text: target.value, removedFiles })}
        onKeyDown={saveOnEnter}
      />
      <button data-part="editor-action" type="button" onClick={close}>
        {labels.cancel}
      </button>
      {/* `form=""` keeps this from becoming the default button of a form around the chat. */}
      <button data-part="editor-action" type="submit" form="" onClick={save}>
        {labels.save}
      </button>
    </>
  );
  return usePart("div", props, ref, { part: "editor", onKeyDown: cancelOnEscape, children });
});

/**
 * A text box with Cancel and Save, shown after `Message.Edit` is pressed. Saving adds a new version of the message.
 * `Message.Parts` shows one by default. Render it yourself, anywhere in `Message.Root`, to place it or to set its props.
 */
export const Editor: HeadlessPart<"div", TextInputOptions> = forwardRef(function Editor(props, ref) {
  const { editing, setHasCustomEditor } = useMessageState("Message.Editor");
  useIsomorphicLayoutEffect(() => {
    setHasCustomEditor(true);
    return () => setHasCustomEditor(false);
  }, [setHasCustomEditor]);
  return editing ? <OpenEditor {...props} ref={ref} /> : null;
});

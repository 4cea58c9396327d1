import { useEffect, useRef, useState, type ReactNode } from "react";
import { getText } from "../../message/parts.ts";
import { useAutoResize } from "../composer/auto-resize.ts";
import { ChatContext, useMessageState } from "../contexts.ts";
import { useLabels } from "../display.ts";
import { isSendKey, getShortcutKey } from "../keys.ts";
import { usePart, useRootContext } from "../part.ts";

/** Not a form, since the chat may be inside one. */
export function Editor(): ReactNode {
  const { store, isChatStream } = useRootContext(ChatContext, "Message.Edit", "Chat");
  const { message, setEditing } = useMessageState("Message.Edit");
  const labels = useLabels();
  const input = useRef<HTMLTextAreaElement>(null);
  const [text, setText] = useState(() => getText(message.parts));
  const [files, setFiles] = useState(() => message.parts.filter((part) => part.type === "file"));
  useAutoResize(input, text, isChatStream);
  const opener = useRef<HTMLElement>(null);
  useEffect(() => {
    opener.current ??= (input.current!.getRootNode() as Document).activeElement as HTMLElement | null;
    input.current!.focus();
    input.current!.selectionStart = input.current!.value.length;
  }, []);

  function save() {
    setEditing(false);
    void store.edit(message.id, text, { files });
  }

  return usePart("div", {}, null, {
    part: "editor",
    onKeyDown(event) {
      if (getShortcutKey(event) !== "Escape") return;
      event.preventDefault();
      // Up in the composer has opened it.
      if (opener.current?.dataset.part === "input") opener.current.focus();
      setEditing(false);
    },
    children: (
      <>
        {files.length > 0 && (
          <ul data-part="attachments">
            {files.map((file, index) => (
              <li key={index}>
                <span dir="auto">{file.name ?? labels.file}</span>
                <button
                  type="button"
                  data-part="remove"
                  onClick={() => (setFiles(files.filter((one) => one !== file)), input.current!.focus())}
                >
                  {labels.remove(file.name ?? labels.file)}
                </button>
              </li>
            ))}
          </ul>
        )}
        <textarea
          data-part="editor-input"
          ref={input}
          dir="auto"
          aria-label={labels.edit}
          value={text}
          onChange={({ target }) => setText(target.value)}
          onKeyDown={(event) => isSendKey(event, isChatStream) && save()}
        />
        <button data-part="editor-action" type="button" onClick={() => setEditing(false)}>
          {labels.cancel}
        </button>
        {/* Of no form, or it would be the default button of one around the chat. */}
        <button data-part="editor-action" type="submit" form="" onClick={save}>
          {labels.save}
        </button>
      </>
    ),
  });
}

import { useState, type ReactNode } from "react";
import { textOf } from "../../message/parts.ts";
import { ChatContext, useMessage } from "../contexts.ts";
import { useLabels } from "../display.ts";
import { shortcutOf, submitOnEnter } from "../keys.ts";
import { usePart, useRoot } from "../part.ts";

function focusAtEnd(input: HTMLTextAreaElement | null) {
  input?.focus();
  input?.setSelectionRange(input.value.length, input.value.length);
}

export function Editor(): ReactNode {
  const { store } = useRoot(ChatContext, "Message.Edit", "Chat");
  const { message, setEditing } = useMessage("Message.Edit");
  const labels = useLabels();
  const [text, setText] = useState(() => textOf(message.parts));
  return usePart("form", {}, null, {
    part: "editor",
    onKeyDown: (event) => shortcutOf(event) === "Escape" && setEditing(false),
    onSubmit(event) {
      event.preventDefault();
      setEditing(false);
      void store.edit(message.id, text);
    },
    children: (
      <>
        <textarea
          data-part="editor-input"
          ref={focusAtEnd}
          dir="auto"
          aria-label={labels.edit}
          value={text}
          onChange={({ target }) => setText(target.value)}
          onKeyDown={submitOnEnter}
        />
        <button data-part="editor-action" type="button" onClick={() => setEditing(false)}>
          {labels.cancel}
        </button>
        <button data-part="editor-action" type="submit">
          {labels.save}
        </button>
      </>
    ),
  });
}

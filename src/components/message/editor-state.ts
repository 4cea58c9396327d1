import { useCallback, useContext, useState, useSyncExternalStore } from "react";
import { findEdit } from "../../react/use-draft.ts";
import { ChatContext } from "../contexts.ts";

const subscribeToNothing = () => () => {};

/** Whether a message's editor is open. It is while the chat's draft has an unsaved edit, which closing it discards. */
export function useEditing(messageId: string): [editing: boolean, setEditing: (editing: boolean) => void] {
  const draft = useContext(ChatContext)?.composer.draft;
  const [wasOpened, setWasOpened] = useState(false);
  const hasEdit = useSyncExternalStore(
    draft?.subscribe ?? subscribeToNothing,
    () => draft !== undefined && findEdit(draft.getSnapshot(), messageId) !== undefined,
    () => false,
  );
  const setEditing = useCallback(
    (editing: boolean) => {
      setWasOpened(editing);
      if (!editing) draft?.setEdit(messageId, undefined);
    },
    [draft, messageId],
  );
  return [wasOpened || hasEdit, setEditing];
}

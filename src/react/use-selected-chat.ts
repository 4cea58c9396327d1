import { useEffect, useState } from "react";
import { listChatsWithDrafts } from "../chat/composer.ts";
import type { ChatStorage } from "../persistence/types.ts";
import { useStableStorage } from "./use-storage.ts";

const DEFAULT_CHAT_ID = "default";

/** The options of `useSelectedChat`. */
export type SelectedChatOptions = {
  /** The storage whose chats are listed. Without it, no chat is selected automatically. */
  storage: ChatStorage | undefined;
  /** The chat to select first. Together with `onIdChange`, it controls the selection. */
  id?: string | undefined;
  /** Called by `select`. */
  onIdChange?: ((id: string) => void) | undefined;
};

/** What `useSelectedChat` returns. */
export type SelectedChat = {
  /** The id to give to `useChat`, and to `ChatList.Root` as `value`. */
  id: string;
  /** Selects a chat. Give it to `ChatList.Root` as `onValueChange`. */
  select: (id: string) => void;
};

/**
 * Tracks which saved chat is open. Without an `id`, it opens a chat in which this tab left a draft, or else the newest
 * one. The id is `"default"` until the storage has answered, and if it has no chats.
 *
 * @example
 * const { id, select } = useSelectedChat({ storage });
 * const { store } = useChat({ url: "/api/ai", storage, id });
 */
export function useSelectedChat(options: SelectedChatOptions): SelectedChat {
  const { id, onIdChange } = options;
  const storage = useStableStorage(options.storage);
  const [selectedId, setSelectedId] = useState<string>();

  const hasSelection = Boolean(id || selectedId);
  useEffect(() => {
    if (!storage || hasSelection) return;
    storage
      .list({ limit: 1 })
      .then(async ([newest]) => (await listChatsWithDrafts(storage))[0] ?? newest?.id)
      .then(
        // The user may have selected a chat while the list was loading.
        (foundId) => setSelectedId((current) => current ?? foundId ?? DEFAULT_CHAT_ID),
        // The chat reports the storage's failure as its own error.
        () => setSelectedId(DEFAULT_CHAT_ID),
      );
  }, [storage, hasSelection]);

  function select(nextId: string): void {
    setSelectedId(nextId);
    onIdChange?.(nextId);
  }

  const controlledId = onIdChange ? id : undefined;
  return { id: controlledId ?? selectedId ?? id ?? DEFAULT_CHAT_ID, select };
}

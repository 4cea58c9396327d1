import { useEffect, useInsertionEffect, useMemo, useState, useSyncExternalStore } from "react";
import type { ChatStorage } from "../persistence/types.ts";
import { DEFAULT_CHAT_ID } from "./chat-id.ts";
import { ChatSelection } from "./chat-selection.ts";

/** The options of `useSelectedChat`. */
export type SelectedChatOptions = {
  /** The storage whose chats are listed. Without it, no chat is selected automatically or remembered. */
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
  /** True while `id` is a new chat that the newest stored one may yet replace. Give it to `Chat.Root`. */
  loading: boolean;
};

const subscribeToNothing = () => () => {};
const getNothing = () => undefined;

/** Creates a selection that reads its storage from `latest`, which the hook updates on each render. */
function createInstance(storage: ChatStorage, initialId: string | undefined) {
  const latest = { storage };
  return { latest, selection: new ChatSelection(() => latest.storage, initialId) };
}

/**
 * Tracks which saved chat is open. After a reload, that is the chat that the tab was showing. Otherwise it is `id`, or
 * the newest chat, or a new one with a UUID. It never leaves a chat in which the user has typed, and it starts over when
 * another user signs in. On a server and while hydrating, the id is `id` or `"default"`.
 *
 * @example
 * const { id, select } = useSelectedChat({ storage });
 * const { store } = useChat({ url: "/api/ai", storage, id });
 */
export function useSelectedChat({ storage, id, onIdChange }: SelectedChatOptions): SelectedChat {
  const controlledId = onIdChange ? id : undefined;
  const initialId = onIdChange ? undefined : id;
  const instance = useMemo(
    () => storage && createInstance(storage, initialId),
    // oxlint-disable-next-line react/exhaustive-deps -- like the chat, the selection knows a storage by its name
    [!storage, storage?.name, initialId],
  );
  // The selection uses the newest storage object, because its `headers` may have changed.
  useInsertionEffect(() => {
    if (instance && storage) instance.latest.storage = storage;
  });

  const selection = instance?.selection;
  const subscribe = selection?.subscribe ?? subscribeToNothing;
  const snapshot = useSyncExternalStore(subscribe, selection?.getSnapshot ?? getNothing, getNothing);
  // An app that holds the id in its state has lost it after a reload, so a controlled id is remembered too.
  useEffect(() => {
    if (controlledId !== undefined) selection?.select(controlledId);
  }, [selection, controlledId, snapshot]);

  const [idWithoutStorage, setIdWithoutStorage] = useState<string>();
  function select(nextId: string): void {
    if (selection) selection.select(nextId);
    else setIdWithoutStorage(nextId);
    onIdChange?.(nextId);
  }

  if (controlledId !== undefined) return { id: controlledId, select, loading: false };
  if (snapshot) return { ...snapshot, select };
  return { id: idWithoutStorage ?? id ?? DEFAULT_CHAT_ID, select, loading: false };
}

// Tells a chat that has no messages from one whose messages are not known, because it is loading or failed to load.
import { useCallback } from "react";
import { chatInternals } from "../chat/store.ts";
import type { ChatSnapshot, ChatStore } from "../chat/types.ts";
import { useChatSelector } from "./use-chat.ts";

/** `unreadable` is a damaged record, or one from a newer version. Loading it again would not help. */
export type LoadFailure = "failed" | "unreadable";

/** What a chat has to show. */
export type ContentState = "messages" | "empty" | "loading" | "unavailable";

/** Returns why a chat could not be loaded, if that is so. The snapshot's `error` changes whenever this does. */
export function getLoadFailure(store: ChatStore, { error }: ChatSnapshot): LoadFailure | undefined {
  const persistence = chatInternals.get(store)?.engine.persistence;
  if (!persistence || !error) return undefined;
  const { loadState, isSuspended } = persistence;
  if (loadState === "failed" || loadState === "unreadable") return loadState;
  return isSuspended ? "failed" : undefined;
}

export function useLoadFailure(store: ChatStore): LoadFailure | undefined {
  const selectFailure = useCallback((chat: ChatSnapshot) => getLoadFailure(store, chat), [store]);
  return useChatSelector(store, selectFailure);
}

/** Loads a chat again. Unlike `retry`, this does not go on to continue an answer that the user had stopped. */
export function reloadChat(store: ChatStore): void {
  void chatInternals.get(store)?.engine.persistence?.refetch();
}

/** `isChoosingChat` is the `loading` prop of `Chat.Root`. */
export function useContentState(store: ChatStore, isChoosingChat: boolean): ContentState {
  const selectState = useCallback(
    (chat: ChatSnapshot): ContentState => {
      if (chat.messages.length > 0) return "messages";
      if (getLoadFailure(store, chat)) return "unavailable";
      return chat.loading || isChoosingChat ? "loading" : "empty";
    },
    [store, isChoosingChat],
  );
  return useChatSelector(store, selectState);
}

import { useEffect, useMemo, useSyncExternalStore } from "react";
import { getDraftStore, takeBackRejected, watchDraft } from "../chat/composer.ts";
import { EMPTY_DRAFT, type Draft } from "../chat/draft.ts";
import { createDraftStore, type DraftStore } from "../chat/draft-store.ts";
import type { ChatSnapshot, ChatStore } from "../chat/types.ts";
import { getChatOptions } from "./chat-options.ts";
import { useChatSelector } from "./use-chat.ts";

export { takeBack } from "../chat/composer.ts";
export { findEdit } from "../chat/draft.ts";

type DraftSource = {
  draft: DraftStore;
  /** True if the draft belongs to the composer and not to the chat, and must be cleared when the composer unmounts. */
  isTemporary: boolean;
};

/** Chooses where a composer holds its unsent text and files: with the chat if it is saved or `keepDraft` is set. */
export function useDraftStore(chat: ChatStore, keepDraft: boolean): DraftSource {
  useEffect(() => watchDraft(chat), [chat]);
  return useMemo(() => {
    const isTemporary = !keepDraft && !getChatOptions(chat).storage;
    return { draft: isTemporary ? createDraftStore() : getDraftStore(chat), isTemporary };
  }, [chat, keepDraft]);
}

/** Subscribes to a draft. It is empty on the server and during hydration, since only the browser has saved drafts. */
export function useDraft(draft: DraftStore): Draft {
  return useSyncExternalStore(draft.subscribe, draft.getSnapshot, () => EMPTY_DRAFT);
}

const selectFailedIds = ({ queued }: ChatSnapshot) =>
  queued.flatMap(({ id, status }) => (status === "error" ? id : [])).join();

/** Moves each message that the chat's storage rejects into the draft, so that the user can change it and send it again. */
export function useTakeBackRejected(chat: ChatStore, draft: DraftStore): void {
  const failedIds = useChatSelector(chat, selectFailedIds);
  useEffect(() => {
    if (failedIds) takeBackRejected(chat, draft);
  }, [chat, draft, failedIds]);
}

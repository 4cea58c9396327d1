import { useMemo, useSyncExternalStore } from "react";
import { createDraftStore, EMPTY_DRAFT, getDraftStore, type Draft, type DraftStore } from "../chat/composer.ts";
import type { ChatStore } from "../chat/types.ts";
import { getChatOptions } from "./chat-options.ts";

type DraftSource = {
  draft: DraftStore;
  /** True if the draft belongs to the composer and not to the chat, and must be cleared when the composer unmounts. */
  isTemporary: boolean;
};

/** Chooses where a composer holds its unsent text and files: with the chat if it is saved or `keepDraft` is set. */
export function useDraftStore(chat: ChatStore, keepDraft: boolean): DraftSource {
  return useMemo(() => {
    const isTemporary = !keepDraft && !getChatOptions(chat).storage;
    return { draft: isTemporary ? createDraftStore() : getDraftStore(chat), isTemporary };
  }, [chat, keepDraft]);
}

/** Subscribes to a draft. It is empty on the server and during hydration, since only the browser has saved drafts. */
export function useDraft(draft: DraftStore): Draft {
  return useSyncExternalStore(draft.subscribe, draft.getSnapshot, () => EMPTY_DRAFT);
}

// Finds the draft that belongs to a chat, and moves messages from the chat's queue back into it.
import { getText } from "../message/parts.ts";
import type { ChatMessage } from "../message/types.ts";
import { getScope } from "../persistence/scope.ts";
import type { ChatStorage } from "../persistence/types.ts";
import { createError } from "../protocol/error.ts";
import { mergeDrafts, toAttachment, type Draft } from "./draft.ts";
import { createDraftStore, type DraftStore } from "./draft-store.ts";
import { getStorageDrafts } from "./storage-drafts.ts";
import { chatInternals } from "./store.ts";
import type { ChatStore } from "./types.ts";

export type { Attachment } from "./draft.ts";

const unsavedDrafts = new WeakMap<ChatStore, DraftStore>();

/** Returns where a chat is saved. A server keeps no drafts, since it would share them between requests. */
function findLocation(chat: ChatStore): { storage: ChatStorage; chatId: string } | undefined {
  const engine = chatInternals.get(chat)?.engine;
  const storage = engine?.getOptions().storage;
  if (!storage || !engine?.persistence || typeof window === "undefined") return undefined;
  return { storage, chatId: engine.persistence.chatId };
}

/** Returns the draft that belongs to a chat, creating it on first use. */
export function getDraftStore(chat: ChatStore): DraftStore {
  const location = findLocation(chat);
  if (location) return getStorageDrafts(location.storage).get(location.chatId).store;
  const draft = unsavedDrafts.get(chat) ?? createDraftStore();
  unsavedDrafts.set(chat, draft);
  return draft;
}

/** Returns the ids of the chats in which the confirmed user has a draft, newest first. Never rejects. */
export async function listChatsWithDrafts(storage: ChatStorage): Promise<string[]> {
  return typeof window === "undefined" ? [] : getStorageDrafts(storage).listChatIds();
}

/** Keeps the draft of a saved chat in step with the chat while it is showing. Returns the function that stops. */
export function watchDraft(chat: ChatStore): (() => void) | undefined {
  const location = findLocation(chat);
  if (!location) return undefined;
  const drafts = getStorageDrafts(location.storage);
  const settleSent = () => drafts.get(location.chatId).settleSent(chat);
  const release = drafts.retain(location.chatId);
  const unsubscribe = chat.subscribe(settleSent);
  settleSent();
  return () => {
    unsubscribe();
    release();
  };
}

function toDraft({ parts }: ChatMessage): Draft {
  const files = parts.filter((part) => part.type === "file");
  return { text: getText(parts), attachments: files.map(toAttachment), edits: [] };
}

/** Moves a queued message to the start of the draft. The draft is written first, so a reload finds it in one of them. */
export function takeBack(chat: ChatStore, draft: DraftStore, message: ChatMessage): void {
  draft.update(mergeDrafts(toDraft(message), draft.getSnapshot()));
  chat.unqueue(message.id);
}

/** Moves the messages that the storage has rejected to the end of the draft, and shows why they were not sent. */
export function takeBackRejected(chat: ChatStore, draft: DraftStore): void {
  const engine = chatInternals.get(chat)?.engine;
  const location = findLocation(chat);
  if (!engine?.persistence || !location) return;
  const { persistence } = engine;
  // After a change of user, the draft switches before the chat does.
  if (persistence.isSuspended || persistence.scope !== getScope(location.storage).confirmed) return;

  for (const { state, operation, error } of persistence.pending.all) {
    if (state !== "rejected" || (operation.type !== "send" && operation.type !== "edit")) continue;
    const { message } = operation;
    if (!engine.tree.nodes.get(message.id)?.queued) continue;
    draft.update(mergeDrafts(draft.getSnapshot(), toDraft(message)));
    chat.unqueue(message.id);
    // If an earlier page got the rejection, this one has not reported it.
    if (error && chat.getSnapshot().error?.message !== error.message) {
      engine.change(() => engine.reportError(createError(error.code, error.message, error)));
    }
  }
}

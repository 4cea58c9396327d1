// The public types of a list of chats, as `useChatList` returns it.
import type { AIStreamError } from "../protocol/error.ts";
import type { ChatSummary } from "./types.ts";

/** The state that `useChatList` returns. */
export type ChatListSnapshot = {
  /** Newest first. New chats whose messages have not reached the storage yet are included. */
  chats: ChatSummary[];
  /** Whether `loadMore` would add any. */
  hasMore: boolean;
  /** True until the first attempt to load the list has ended. */
  loading: boolean;
  /** Why a chat could not be deleted or renamed, or why the list could not be loaded. Loading is retried by itself. */
  error: AIStreamError | null;
  /** Set if `error` is about a change, and not about loading. */
  failedChange?: "delete" | "rename" | undefined;
};

/** The actions that `useChatList` returns. None of them rejects: a failure is in `error`. */
export type ChatListActions = {
  /** Deletes a chat from the storage. */
  deleteChat: (id: string) => Promise<void>;
  /** Gives a chat a title. */
  renameChat: (id: string, title: string) => Promise<void>;
  /** Adds the next page of chats. */
  loadMore: () => Promise<void>;
  /** Loads the list again. Only a storage without `subscribe` needs it. */
  refresh: () => Promise<void>;
};

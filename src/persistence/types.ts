import { FORMAT_VERSION, type ChatQuery, type ChatSummary, type SavedChat } from "../message/saved.ts";

export type { ChatQuery, ChatSummary, SavedChat };

/** What changed in a chat: `messages` has only the new and the changed ones, and `removed` the ids that are gone. */
export type ChatChange = SavedChat & { removed: string[] };

/** Says that a chat has changed, and nothing of its messages. */
export function noticeOf(id: string, title = ""): ChatChange {
  return { version: FORMAT_VERSION, id, title, updatedAt: Date.now(), leafId: null, messages: [], removed: [] };
}

/** What a storage reports to its subscribers when a chat is deleted. */
export type ChatDeletion = { id: string; deleted: true };

/** Where chats are kept. */
export type ChatStorage = {
  /** When it changes, as for another user, the hooks open their chat anew from this storage. */
  name?: string;
  load(id: string): Promise<SavedChat | null | undefined>;
  /**
   * A stored message with a higher `revision` stays. A chat makes one call at a time, and repeats one that fails. Only
   * with `leaving` does it not wait: the page is about to go, so begin the write at once, as `keepalive` does.
   */
  save(change: ChatChange, options?: { leaving: boolean }): Promise<void>;
  /** Newest first. It may ignore the query: `useChatList` then searches the titles, and pages, by itself. */
  list(query?: ChatQuery): Promise<ChatSummary[]>;
  delete(id: string): Promise<void>;
  /** Gives a chat a title that stays, whatever `title` later saves have. */
  rename?(id: string, title: string): Promise<void>;
  /** Reports every save and deletion, from any tab. Without it, open chats and lists do not follow each other. */
  subscribe?(listener: (change: ChatChange | ChatDeletion) => void): () => void;
  /** Is true only the first time for a `key`. Of the tabs that read one answer, it picks the one that runs its tools. */
  claim?(id: string, key: string): Promise<boolean>;
  /** Only `serverStorage` has this: its server writes the answers, and a chat reports them to the subscribers here. */
  record?: { report(change: ChatChange): void };
};

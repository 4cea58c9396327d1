import { FORMAT_VERSION, type ChatQuery, type ChatSummary, type SavedChat } from "../message/saved.ts";

export type { ChatQuery, ChatSummary, SavedChat };

/** What changed in a chat: `messages` has only the new and the changed ones, and `removed` the ids that are gone. */
export type ChatChange = SavedChat & { removed: string[] };

/** Reports that a chat has been deleted. */
export type ChatDeletion = { id: string; deleted: true };

/** Where chats are kept. */
export type ChatStorage = {
  /**
   * Identifies the storage, and the user whose chats it holds. When it changes, the hooks open their chat again from
   * this storage. Unsent changes and drafts survive a reload only if it is set.
   */
  name?: string;
  /** Returns a whole chat, or nothing if it does not exist. */
  load(id: string): Promise<SavedChat | null | undefined>;
  /**
   * Stores a change. A stored message with a higher `revision` must be kept. A chat makes one call at a time, and
   * retries one that fails. With `leaving`, the page is about to close: begin the write at once, as `keepalive` does.
   */
  save(change: ChatChange, options?: { leaving: boolean }): Promise<void>;
  /** Lists chats, newest first. It may ignore the query: `useChatList` then searches the titles, and pages, by itself. */
  list(query?: ChatQuery): Promise<ChatSummary[]>;
  delete(id: string): Promise<void>;
  /** Gives a chat a title that stays, whatever `title` later saves have. */
  rename?(id: string, title: string): Promise<void>;
  /** Reports every save and deletion, from any tab. Without it, open chats and lists do not follow each other. */
  subscribe?(listener: (change: ChatChange | ChatDeletion) => void): () => void;
  /** Returns true only the first time for a `key`. Of the tabs that read one answer, it picks the one that runs its tools. */
  claim?(id: string, key: string): Promise<boolean>;
  /** Only `serverStorage` has this. Its server writes the answers, and `report` tells the subscribers of a change. */
  record?: { report(change: ChatChange): void };
};

/** Returns a change that says only that a chat has changed, and nothing of its messages. */
export function createChangeNotice(id: string, title = ""): ChatChange {
  return { version: FORMAT_VERSION, id, title, updatedAt: Date.now(), leafId: null, messages: [], removed: [] };
}

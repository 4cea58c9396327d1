import type { ChatMessage } from "../../message/types.ts";

export const FORMAT_VERSION = 1;

/** A message and its place in the chat's tree. */
export type SavedMessage = {
  message: ChatMessage;
  parentId: string | null;
  /** Orders the versions of a message, and the queue. */
  createdAt: number;
  /** Of two copies, the one with the higher revision is newer. */
  revision: number;
  /** While a resumable answer runs: its id, and how far the message had come when it began. */
  run?: { streamId: string; partCount: number; revision: number };
  /** While it waits to be sent. With these ids, two tabs that both send it get one answer. */
  queued?: { answerId: string; streamId?: string };
};

/** A chat as a list shows it. `title` is the start of its first message. */
export type ChatSummary = { id: string; title: string; updatedAt: number };

/** A chat as it is stored: plain JSON. `leafId` is the last message of the branch that was showing. */
export type SavedChat = ChatSummary & { version: number; leafId: string | null; messages: SavedMessage[] };

/** What changed in a chat: `messages` has only the new and the changed ones, and `removed` the ids that are gone. */
export type ChatChange = SavedChat & { removed: string[] };

export type ChatDeletion = { id: string; deleted: true };

/** Where chats are kept. */
export type ChatStorage = {
  /** When it changes, as for another user, the hooks open their chat anew from this storage. */
  name?: string;
  load(id: string): Promise<SavedChat | null | undefined>;
  /** Applies changes in the order of the calls. A stored message with a higher `revision` stays. */
  save(change: ChatChange): Promise<void>;
  /** Newest first. */
  list(): Promise<ChatSummary[]>;
  delete(id: string): Promise<void>;
  /** Reports every save and deletion, from any tab. Without it, open chats and lists do not follow each other. */
  subscribe?(listener: (change: ChatChange | ChatDeletion) => void): () => void;
  /** Is true only the first time for a `key`. Of the tabs that read one answer, it picks the one that runs its tools. */
  claim?(id: string, key: string): Promise<boolean>;
};

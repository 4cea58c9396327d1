// The public type of a history store. `read` and `write` work on whole chats in format version 1, which is the
// contract that stores written for version 0.2.0 implement. Stores from `createHistoryStore` work on rows instead.
import type { ChatQuery, ChatSummary, SavedChat, SavedMessage } from "../../message/saved.ts";

/** A message in format version 1, with the fields that only the server knows. */
export type StoredMessage = SavedMessage & {
  /** The latest requests that the model answered into it, each with the index of the part at which it began. */
  requests?: { id: string; from: number }[];
  /** The lease on a running answer: its token, and when it was last renewed. */
  writer?: { id: string; at: number };
  /** The indexes, among its tool calls, of those that the browser has begun to run. */
  browserCalls?: number[];
  /** The length of its JSON, if the browser wrote it. */
  size?: number;
};

/** A chat in format version 1, without its messages. */
export type ChatHead = Omit<SavedChat, "id" | "messages"> & {
  /** The chat's generation: a random id that tells it from a deleted chat with the same id. */
  life: string;
  titledBy: "question" | "model" | "user";
  /** Strings that the route keeps with the chat, such as the latest keys of `ChatStorage.claim`. */
  claims: string[];
};

/** A whole chat in format version 1. `stamp` is its etag, which every write replaces. */
export type StoredChat = { stamp: string; head: ChatHead; messages: StoredMessage[] };

/** One atomic change to a `StoredChat`. */
export type ChatWrite = {
  /** The `stamp` that the chat must have. If this is undefined, the chat must not exist. */
  after: string | undefined;
  stamp: string;
  head: ChatHead;
  /** `before` is the stored copy, so that a store can write only what differs. */
  put: { message: StoredMessage; before: StoredMessage | undefined }[];
  remove: string[];
};

/** Keeps chats on the server. Each call sees only the chats of its `owner`. To make one, use `createHistoryStore`. */
export type HistoryStore = {
  /** Returns a chat with all its branches, if it exists. */
  load(owner: string | number, id: string): Promise<SavedChat | undefined>;
  /** Lists chats, newest first. */
  list(owner: string | number, query?: ChatQuery): Promise<ChatSummary[]>;
  /** Sets a title that no model replaces. */
  rename(owner: string | number, id: string, title: string): Promise<void>;
  delete(owner: string | number, id: string): Promise<void>;
  /** Removes everything that is stored for an owner. */
  deleteAll(owner: string | number): Promise<void>;
  /** For the route: reads a chat as it was at one moment, with only the messages in `only` if that is given. */
  read(owner: string, id: string, only?: string[]): Promise<StoredChat | undefined>;
  /** For the route: makes all of a change or none of it. Returns false if `change.after` does not match. */
  write(owner: string, id: string, change: ChatWrite): Promise<boolean>;
  /** The time between two writes of a running answer, in milliseconds. Default 1,000. */
  writeEveryMs?: number;
};

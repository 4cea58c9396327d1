import type { ChatQuery, ChatSummary, SavedChat, SavedMessage } from "../../message/saved.ts";

/** A message with what only the server knows of it. */
export type StoredMessage = SavedMessage & {
  /** The requests that the model has answered into it, and the part at which each began. Absent if the browser made it. */
  requests?: { id: string; from: number }[];
  /** Who is writing it, and when that was last heard. */
  writer?: { id: string; at: number };
  /** Which of its calls, by their order, the browser has begun to run. */
  browserCalls?: number[];
  /** The length of its JSON, if the browser made it. */
  size?: number;
};

/** A stored chat's own fields, without its messages. */
export type ChatHead = Omit<SavedChat, "id" | "messages"> & {
  /** Tells this chat from an earlier one under its id. */
  life: string;
  titledBy: "question" | "model" | "user";
  /** The latest keys of `ChatStorage.claim`. */
  claims: string[];
};

/** Each write gives a chat a new, random `stamp`. */
export type StoredChat = { stamp: string; head: ChatHead; messages: StoredMessage[] };

/** One atomic change to a stored chat, which `HistoryStore.write` applies. */
export type ChatWrite = {
  /** The stamp that the chat must have. Without it, there must be no such chat. */
  after: string | undefined;
  stamp: string;
  head: ChatHead;
  /** `before` is the stored copy, so that a store can write only what differs. */
  put: { message: StoredMessage; before: StoredMessage | undefined }[];
  remove: string[];
};

/** Keeps chats on the server. Each call sees only the chats of its `owner`. */
export type HistoryStore = {
  /** A chat with all its branches, or nothing. */
  load(owner: string | number, id: string): Promise<SavedChat | undefined>;
  /** Newest first. */
  list(owner: string | number, query?: ChatQuery): Promise<ChatSummary[]>;
  /** Sets a title that no model replaces. */
  rename(owner: string | number, id: string, title: string): Promise<void>;
  delete(owner: string | number, id: string): Promise<void>;
  /** Removes all that is stored of an owner. */
  deleteAll(owner: string | number): Promise<void>;
  /** For the route: a chat as of one moment, with only the messages in `only` if that is given. */
  read(owner: string, id: string, only?: string[]): Promise<StoredChat | undefined>;
  /** For the route: makes all of a change or none of it. False if the chat is not as `after` says. */
  write(owner: string, id: string, change: ChatWrite): Promise<boolean>;
  /** The time between two writes of a running answer. Default 1,000. */
  writeEveryMs?: number;
};

/** What a database must do. `createHistoryStore` makes the rest of it. */
export type ChatTable = Pick<HistoryStore, "read" | "write" | "writeEveryMs"> & {
  /** `search` is folded already. */
  list(owner: string, query: ChatQuery): Promise<ChatSummary[]>;
  /** One chat, or with no `id` all. */
  delete(owner: string, id?: string): Promise<void>;
};

/** Of an owner, a chat or a message. Postgres has room for two such in an index entry, however they are escaped. */
export const MAX_ID_LENGTH = 200;
export const MAX_TITLE_LENGTH = 200;
export const MAX_SEARCH_LENGTH = 200;

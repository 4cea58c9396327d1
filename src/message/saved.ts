// The format in which chats are stored, in the browser and on the server.
import { getText } from "./parts.ts";
import type { ChatMessage } from "./types.ts";

/** The `version` of every `SavedChat` that this package writes. */
export const FORMAT_VERSION = 1;

/** A message and its place in the chat's tree. */
export type SavedMessage = {
  message: ChatMessage;
  /**
   * The message that this one follows, or null if it is first. Messages with the same parent are alternative versions.
   * For a queued message, it is the last message that the user was viewing, and marks the branch to send it in.
   */
  parentId: string | null;
  /** When it was created, in milliseconds. This orders the versions of a message, and the queue. */
  createdAt: number;
  /** Of two copies of a message, the one with the higher revision is newer. */
  revision: number;
  /**
   * Set while a resumable answer is, or may be, running: the id of its stream, and the message's number of parts and
   * revision when that stream began.
   */
  run?: { streamId: string; partCount: number; revision: number };
  /** Set while the message waits to be sent. The ids are chosen in advance, so two tabs that both send it get one answer. */
  queued?: { answerId: string; streamId?: string };
  /** Set while a page writes the answer to a browser storage. It tells that page from another tab that tried to. */
  turnId?: string;
};

/** A chat as a list shows it. `title` is the start of its first message, unless the chat has been renamed. */
export type ChatSummary = {
  id: string;
  title: string;
  updatedAt: number;
  /** Set in a list while the chat is answering. */
  running?: true;
};

/** Which chats to list. */
export type ChatQuery = {
  /** Lists only the chats whose title or text contains each word of this, ignoring case and accents. */
  search?: string | undefined;
  /** The most chats to return. Default: all. */
  limit?: number | undefined;
  /** The last chat of the previous page. */
  after?: ChatSummary | undefined;
};

/** A chat as it is stored: plain JSON. */
export type SavedChat = Omit<ChatSummary, "running"> & {
  /** The version of the storage format. */
  version: number;
  /** The last message of the branch that was visible. */
  leafId: string | null;
  /** The messages of every branch. */
  messages: SavedMessage[];
  /**
   * Set only by a server: an id that changes when the chat is deleted and created again. A save that includes it
   * cannot restore a deleted chat.
   */
  life?: string;
};

const MAX_TITLE_LENGTH = 80;
const TRAILING_HIGH_SURROGATE = /[\ud800-\udbff]$/;

/** Returns the start of a chat's first question, without cutting a surrogate pair in half. */
export function getDefaultTitle(question: ChatMessage | undefined): string {
  const text = getText(question?.parts ?? []).trim();
  return text.slice(0, MAX_TITLE_LENGTH).replace(TRAILING_HIGH_SURROGATE, "");
}

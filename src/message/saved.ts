import { getText } from "./parts.ts";
import type { ChatMessage } from "./types.ts";

export const FORMAT_VERSION = 1;

/** A message and its place in the chat's tree. */
export type SavedMessage = {
  message: ChatMessage;
  parentId: string | null;
  /** Orders the versions of a message, and the queue. */
  createdAt: number;
  /** Of two copies, the one with the higher revision is newer. */
  revision: number;
  /** While a resumable answer runs, or may: its id, and how far the message had come when it began. */
  run?: { streamId: string; partCount: number; revision: number };
  /** While it waits to be sent. With these ids, two tabs that both send it get one answer. */
  queued?: { answerId: string; streamId?: string };
};

/** A chat as a list shows it. `title` is the start of its first message, until it is given another. */
export type ChatSummary = { id: string; title: string; updatedAt: number };

/** Which chats to list. */
export type ChatQuery = {
  /** Only those whose title or text holds this, in any letter case. */
  search?: string | undefined;
  /** The most to give. Default: all. */
  limit?: number | undefined;
  /** The last chat of the page before. */
  after?: ChatSummary | undefined;
};

/** A chat as it is stored: plain JSON. `leafId` is the last message of the branch that was showing. */
export type SavedChat = ChatSummary & {
  version: number;
  leafId: string | null;
  messages: SavedMessage[];
  /** Only from a server. A save that has it cannot bring this chat back once it is deleted. */
  life?: string;
};

const TITLE_LENGTH = 80;

export function getDefaultTitle(question: ChatMessage | undefined): string {
  return getText(question?.parts ?? [])
    .trim()
    .slice(0, TITLE_LENGTH)
    .replace(/[\ud800-\udbff]$/, "");
}

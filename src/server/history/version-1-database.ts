import type { DatabaseList, DatabaseListQuery, DatabaseWrite, HistoryDatabase } from "./database.ts";
import type { StoredChat } from "./types.ts";

/** A write that may be a step in converting a chat from format version 1. */
export type ConversionWrite = DatabaseWrite & {
  /** The first step deletes all the chat's message rows and chunks, which an interrupted conversion may have left. */
  clearsRows?: boolean;
  /** The last step deletes the chat's version 1 content. */
  clearsVersion1?: boolean;
};

/**
 * A database that version 0.2.0 may have written to, as the built-in SQL stores are. A chat of that time has a row
 * whose `metadata` says `version: 1`, and keeps its messages in an older table until its first write converts it.
 */
export type Version1Database = Omit<HistoryDatabase, "write" | "list"> & {
  /** Reads a chat that has not been converted. Returns undefined if it is missing or has been converted. */
  readVersion1?(owner: string, chatId: string): Promise<StoredChat | undefined>;
  /** Present if a chat holds the results of its operations. Keeps them elsewhere, as the chat is about to be deleted. */
  keepResults?(owner: string, chatId: string): Promise<void>;
  write(owner: string, chatId: string, change: ConversionWrite): Promise<boolean>;
  /** `version1Words` has each of `words` in the form in which version 1 normalised text, to search those chats. */
  list(owner: string, query: DatabaseListQuery & { version1Words?: string[] }): Promise<DatabaseList>;
};

// What a database must do to hold chats. `createHistoryStore` builds a `HistoryStore` on it. A database only stores
// and filters rows: it never parses their JSON. Every string is well-formed Unicode without NUL, and must be compared
// exactly, with no case folding or padding. An owner or an id has at most 1,200 bytes in UTF-8.

/** One chat. */
export type ChatRow = {
  /** A random token that every write replaces. */
  etag: string;
  /** JSON with the chat's title, totals and leases. */
  metadata: string;
  /** Orders the list of chats, in milliseconds since 1970. */
  updatedAt: number;
  /** The title, normalised for search. */
  searchText: string;
  /** The chat's size, which `getBytes` adds up. */
  bytes: number;
};

/** One message of a chat, without its content. */
export type MessageRow = {
  id: string;
  /** The chat's version when the message last changed. Index it. */
  chatVersion: number;
  /** The number of messages above it in the chat's tree. Index it. */
  depth: number;
  /** JSON with the message's parent, status, rating and size. */
  header: string;
};

/** Identifies a chunk within a chat. */
export type ChunkKey = {
  messageId: string;
  /** Which of the message's texts the chunk belongs to. -1 is its search text, and the others are its content. */
  slot: number;
  /** The chunk's offset in that text. */
  start: number;
};

/** A slice of a message's content or search text, of at most 132,000 characters. */
export type ChunkRow = ChunkKey & { text: string };

/** The outcome of an operation. It is kept so that a repeated request is not applied again. */
export type ResultRow = {
  opId: string;
  /** JSON. It never holds a message's text. */
  result: string;
  /** When the row may be deleted, in milliseconds since 1970. */
  expiresAt: number;
};

/** Selects message rows: by id, with a `chatVersion` above a number, or with a `depth` in an inclusive range. */
export type MessageFilter = { ids: string[] } | { changedAfter: number } | { minDepth: number; maxDepth: number };

/** What to read besides the chat's own row. */
export type DatabaseQuery = {
  messages: MessageFilter;
  /** The messages whose content to read: their chunks with a `slot` of 0 or more. */
  contentIds: string[];
  /** The operations whose results to read. Results exist also for a chat that has been deleted. */
  opIds: string[];
};

/** The rows that a query of `read` selects, in any order. */
export type DatabaseRows = {
  /**
   * The database's own clock, as a whole number of milliseconds since 1970. Leases expire by it, so servers need not
   * agree on the time.
   */
  now: number;
  chat: Pick<ChatRow, "etag" | "metadata"> | undefined;
  messages: MessageRow[];
  chunks: ChunkRow[];
  results: Omit<ResultRow, "expiresAt">[];
};

/**
 * One atomic change to a chat. Deletions apply before the rows that are written. Most have a few small rows, but one can
 * have every message of a chat (50,000 or more), several hundred thousand chunks, and over 100 MB of text. Split it over
 * several statements of one transaction if the database limits their size.
 */
export type DatabaseWrite = {
  /**
   * The `etag` that the chat must have. If this is undefined, the chat must not exist, and nor must the first of
   * `results`: a write that has hung would otherwise create a chat again that its retry created and the user deleted.
   */
  expectedEtag: string | undefined;
  chat: ChatRow;
  /** Messages to delete, with all their chunks. */
  removedMessageIds: string[];
  /** For each key, deletes the chunks of that message and slot whose `start` is the same or higher. */
  truncations: ChunkKey[];
  /** Rows to insert or replace. */
  messages: MessageRow[];
  /** Rows to insert. */
  chunks: ChunkRow[];
  /** Rows to insert or replace. Delete the owner's expired results along with them. */
  results: ResultRow[];
};

/** Which of an owner's chats to list. */
export type DatabaseListQuery = {
  /**
   * At most 12, and none is empty. Each must be a substring of the chat's `searchText`, or of any of its chunks whose
   * `slot` is -1.
   */
  words: string[];
  /** Lists only the chats that come after this one in the list's order. */
  after: { updatedAt: number; id: string } | undefined;
  limit: number;
};

/** A page of chats, ordered by `updatedAt` and then by `id`, both descending. */
export type DatabaseList = {
  /** The database's own clock, as in the result of `read`. */
  now: number;
  chats: { id: string; metadata: string }[];
};

/** The database behind a `HistoryStore`. Each method sees only the chats of `owner`. */
export type HistoryDatabase = {
  /** Reads the rows as they were at one moment: with one statement, or in a transaction with a snapshot. */
  read(owner: string, chatId: string, query: DatabaseQuery): Promise<DatabaseRows>;
  /** Makes the whole change and returns true, or changes nothing and returns false if `expectedEtag` does not match. */
  write(owner: string, chatId: string, change: DatabaseWrite): Promise<boolean>;
  list(owner: string, query: DatabaseListQuery): Promise<DatabaseList>;
  /** Inserts or replaces results for a chat, whether or not it exists. */
  addResults(owner: string, chatId: string, results: ResultRow[]): Promise<void>;
  /** Atomically deletes a chat with its messages and chunks. Its results stay. */
  delete(owner: string, chatId: string): Promise<void>;
  /** Deletes every row of an owner, results included. */
  deleteAll(owner: string): Promise<void>;
  /** Returns the sum of `bytes` over an owner's chats. */
  getBytes(owner: string): Promise<number>;
  /** The time between two writes of a running answer, in milliseconds. Default 1,000. */
  writeEveryMs?: number;
};

/** The `slot` of the chunks that hold a message's search text. */
export const SEARCH_SLOT = -1;

// How a page and a server with `history` keep a chat in step: the page pushes operations, and pulls what has changed.
// docs/wire.md describes the HTTP requests.
import type { AIStreamErrorJSON } from "../protocol/error.ts";
import type { FilePatch } from "./edits.ts";
import type { Operation, RejectionReason } from "./operations.ts";
import type { SavedMessage } from "./saved.ts";

/** The most operations in one request. */
export const MAX_OPERATIONS = 100;

/** The reply to a `list` call that has `withScope`. */
export type ScopedList<Chat> = { scope: string; chats: Chat[] };

/** Identifies one state of a stored chat. `version` rises with every write. */
export type Cursor = { generation: string; version: number; etag: string };

/** An operation was applied in the write that made `version`, or was rejected. */
export type OperationResult = { version: number } | { rejected: RejectionReason; error?: AIStreamErrorJSON };

/** The body of a push. */
export type PushRequest = {
  /** The state of the chat that the page has, if any. */
  since: Cursor | undefined;
  operations: Operation[];
};

/** A push whose last operation is `startTurn`. It travels in the request for the answer. */
export type TurnPushRequest = PushRequest & {
  /** The chat's id. */
  id: string;
  /** The user whom the page believes it is serving, as in `HistoryCall`. */
  scope: string;
  /** Files to leave out of this request only. */
  without?: [messageId: string, patches: FilePatch[]][];
};

/** The server's reply to a push. */
export type PushResponse = {
  results: [opId: string, result: OperationResult][];
  /** Absent if the chat does not exist. */
  generation?: string | undefined;
  /**
   * The chat's new state. It is present only if the page can compute that state by applying the operations to its own
   * copy, which saves a pull.
   */
  cursor?: Cursor | undefined;
};

/** An answer's lease is `active` while a server writes it or a page runs its tools, and `expired` if they fell silent. */
export type LeaseState = "active" | "expired";

/** What has changed in a stored chat since a cursor. */
export type ChatChanges = {
  cursor: Cursor;
  /** Whether `messages` is the whole chat, so that any other message is gone. */
  isComplete: boolean;
  leafId: string | null;
  removed: string[];
  /** Every lease of the chat, changed or not. */
  leases: [answerId: string, state: LeaseState][];
  messages: SavedMessage[];
  /** The chat changed while it was being read, so the page should pull again. */
  hasMore?: boolean;
};

/** The server's reply to a pull. */
export type PullResponse = {
  /** An opaque hash of the owner. The page keeps unsent changes and drafts under it. */
  scope: string;
  /** Null if the chat does not exist. */
  chat: ChatChanges | null;
};

/** The status of the refusal of a request whose `scope` is not that of the signed-in user. */
export const WRONG_SCOPE_STATUS = 409;

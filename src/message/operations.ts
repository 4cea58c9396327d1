// Operations are the changes that a page asks for, such as "send this message" or "take that one back". The page shows
// their effect at once, and the storage or the server then applies or rejects each one. Since an operation says what
// the user meant, a stale one can be told from a valid one. `apply-operation.ts` defines their effects.
import type { AIStreamErrorJSON } from "../protocol/error.ts";
import type { FilePatch, ToolCallPatch } from "./edits.ts";
import type { SavedMessage } from "./saved.ts";
import type { ChatMessage, Rating } from "./types.ts";

/**
 * Where a message goes: the ids of the last few messages that the user was viewing, newest first. It follows the first
 * of them that still exists. An empty list means the start of the chat. A page that has not been able to load the chat
 * gives undefined, and the message then follows the stored branch.
 */
export type Anchor = string[] | undefined;

/** Adds a message to the queue. */
export type Send = {
  type: "send";
  message: ChatMessage;
  createdAt: number;
  after: Anchor;
  queued: NonNullable<SavedMessage["queued"]>;
};

/** Takes a message out of the queue. It is rejected if the message has been sent. */
export type Unqueue = { type: "unqueue"; id: string };

/** Adds another version of a message. `followers` are queued messages that will follow it. */
export type Edit = {
  type: "edit";
  message: ChatMessage;
  parentId: string | null;
  createdAt: number;
  followers?: string[];
};

/** Says where a new answer goes. */
export type AnswerPlacement = {
  /** The message to answer. */
  parentId: string | null;
  createdAt: number;
  /** Set if that message is queued: it leaves the queue for this place. */
  dequeue?: { after: Anchor };
  /** An earlier version of the answer, which is removed if it has no content. */
  replaces?: string;
  /** Queued messages that waited on the version which this answer replaces. They will follow the new answer. */
  followers?: string[];
};

/** Creates or continues an answer. On a server with `history`, it also takes the answer's lease and calls the model. */
export type StartTurn = {
  type: "startTurn";
  answerId: string;
  /** `retry` follows a failure or a stop, and takes the answer over from any request that is still writing it. */
  mode: "new" | "continue" | "retry";
  /** Present until the answer is known to be stored. */
  placement?: AnswerPlacement;
  /** How many of the answer's parts the page already has. */
  from?: number;
  /**
   * Set if the page knows that the lease on the answer before the question has expired. `seen` is the page's own copy
   * of that answer, which is stored so that the model gets what the user saw.
   */
  expiredPrevious?: { seen?: ChatMessage };
};

/** Records that a turn failed or was stopped without the server knowing, so that the answer offers Retry. */
export type AbandonTurn = {
  type: "abandonTurn";
  answerId: string;
  placement?: AnswerPlacement;
  /** Absent if the user stopped the turn. */
  error?: AIStreamErrorJSON;
};

/** Asks for the sole right to run these browser tools, and records that they have started. */
export type ClaimTools = { type: "claimTools"; answerId: string; calls: Pick<ToolCallPatch, "nth" | "id">[] };

/** Records approvals, denials, results of browser tools and cancellations. */
export type UpdateCalls = {
  type: "updateCalls";
  answerId: string;
  calls: ToolCallPatch[];
  /** The answer's state in the page. `streaming` means that the page is about to continue it. */
  outcome: Pick<ChatMessage, "status" | "error" | "finishReason">;
};

/** Marks files as no longer sent to the model. */
export type LeaveOutFiles = { type: "leaveOutFiles"; id: string; files: FilePatch[] };

export type Rate = { type: "rate"; id: string; rating: Rating | null };

/** Records which branch the user is viewing. */
export type SelectBranch = { type: "selectBranch"; leafId: string };

/**
 * The copy of a message on which a change is based. The change is rejected if the stored message is newer. An answer
 * that the page streamed and has not refetched has no known revision, so its number of parts is compared instead.
 */
export type BaseVersion = { revision: number } | { partCount: number };

/** Adds a message (`message` alone), replaces one (`message` and `base`), or only moves one (neither). */
export type MessagePut = { id: string; parentId: string | null; message?: ChatMessage; base?: BaseVersion };

/** Rewrites the history. It is rejected as a whole if a message that it replaces or removes has changed. */
export type SetMessages = {
  type: "setMessages";
  put: MessagePut[];
  removed: { id: string; base: BaseVersion }[];
  /** The last message of the branch to show. Without it, the branch stays. */
  leafId?: string | null;
};

/** Saves an answer that the page streamed. It is never sent to a server with `history`, which writes answers itself. */
export type WriteAnswer = { type: "writeAnswer" } & Pick<SavedMessage, "message" | "revision" | "run" | "turnId">;

export type OperationBody =
  | Send
  | Unqueue
  | Edit
  | StartTurn
  | AbandonTurn
  | ClaimTools
  | UpdateCalls
  | LeaveOutFiles
  | Rate
  | SelectBranch
  | SetMessages
  | WriteAnswer;

export type Operation<Body extends OperationBody = OperationBody> = Body & {
  /** An idempotency key: a server applies each id once, and gives a repeat the same result. */
  opId: string;
  /** The generation of the chat in which it was made. It is rejected if that chat has been deleted since. */
  generation?: string | undefined;
};

/** Why an operation was not applied. */
export type RejectionReason =
  /** The chat has been deleted. */
  | "deleted"
  /** A message that it refers to is gone. */
  | "missing"
  /** Another tab or device got there first: it sent the message, or claimed the tools. */
  | "taken"
  /** A message that it would overwrite has changed. */
  | "changed"
  /** The previous answer is still being written. The same operation may succeed later. */
  | "busy"
  /** It would take the chat or its owner past a limit. */
  | "limit";

// The calls that a page makes to a server that stores its chats (`serverStorage` and the `history` option), and the
// edits in which version 0.2.0 and `ChatStorage.save` describe changes. Current pages send operations instead: see
// `sync-protocol.ts`. Deployed pages depend on these field names. docs/wire.md describes the HTTP requests.
import type { ChatQuery, SavedMessage } from "./saved.ts";
import type { Cursor } from "./sync-protocol.ts";
import type { ChatMessage, LeftOut, Part, Rating, ToolCall } from "./types.ts";

/** The query parameter that holds a `HistoryCall`, as JSON. */
export const HISTORY_PARAMETER = "history";
/** The field of a POST body that holds a `TurnRequest`, in place of `messages`. */
export const TURN_FIELD = "$chat";

/**
 * A request that reads or changes stored chats without calling the model. `do` names the operation, and `id` the chat.
 * `save` has a `ChatEdit` as its body. `claim` returns true only for the first caller with that `key`, so that only
 * one tab runs an answer's browser tools.
 */
export type HistoryCall = {
  /** The user whom the page believes it is serving. The server refuses the call if someone else is signed in. */
  scope?: string | undefined;
  /** An idempotency key for `rename` and `delete`. */
  opId?: string;
} & (
  | ({ do: "list"; withScope?: boolean } & ChatQuery)
  | { do: "load" | "delete" | "save" | "push"; id: string }
  | { do: "pull"; id: string; since?: Cursor | undefined }
  | { do: "rename"; id: string; title: string }
  | { do: "claim"; id: string; key: string }
);

/** An update to one stored tool call: the user's approval or denial, or the outcome of a browser tool. */
export type ToolCallPatch = Pick<ToolCall, "id" | "state" | "result" | "error" | "reason" | "mayHaveRun"> & {
  /** The call's index among the message's tool calls, from 0. The id alone is not enough, since providers reuse ids. */
  nth: number;
  /** The user has approved the call, and the server has not acted on that yet. */
  approved?: boolean;
};

/** Marks the file, or the tool result's files, at this index of a message's parts as no longer sent to the model. */
export type FilePatch = [partIndex: number, reason: LeftOut];

/**
 * A change to one message. With `message.parts` it carries the full message. Without, it patches a message that the
 * server already has. Every `SavedMessage` is a valid `MessageEdit`.
 */
export type MessageEdit = Partial<Omit<SavedMessage, "message" | "run">> & {
  /** The message's id and the fields to set. A `rating` of null removes the rating. */
  message: Pick<ChatMessage, "id"> & Partial<Omit<ChatMessage, "rating">> & { rating?: Rating | null };
  /** Whether `message.parts` replaces the stored parts. By default it does if `revision` is higher than the stored one. */
  rewrite?: boolean;
  /** For a rewrite: how many parts the message had before. Parts that the server has added since must not be lost. */
  hadParts?: number | undefined;
  /** Updates to the message's tool calls. */
  calls?: ToolCallPatch[];
  /** The parts whose files are no longer sent to the model. */
  leftOut?: FilePatch[];
};

/** The changes to one chat that the server does not have yet. Every `ChatChange` is a valid `ChatEdit`. */
export type ChatEdit = {
  /** The chat's id. */
  id: string;
  /** The last message of the branch that the user is viewing. */
  leafId?: string | null;
  messages: MessageEdit[];
  /** The ids of the messages to remove. */
  removed: string[];
  /**
   * The chat's generation, as the server last reported it: an id that changes when a chat is deleted and created again.
   * If the stored chat has another one, or does not exist, the chat that this edit was made in has been deleted.
   */
  life?: string | undefined;
  /**
   * The ids of the last few stored messages of the branch, oldest first. A message whose parent has been removed is
   * attached to the last of these that still exists.
   */
  ancestors?: string[];
};

/** A request for an answer, together with the changes that the server must store first. */
export type TurnRequest = ChatEdit & {
  /** The id of the assistant message to create or continue. */
  answerId: string;
  /** The message that the answer follows. */
  parentId: string | null;
  /** When the browser created the answer. It orders the answer among its other versions. */
  createdAt?: number;
  /** An idempotency key: each repeat of this request has the same one. */
  requestId: string;
  /** How many of the answer's parts the browser already has. The response continues after them. */
  from: number;
  /** The user is retrying after a failure or a stop, so this request takes over from any that still writes the answer. */
  isRetry?: boolean;
  /** The browser could not load the chat, so its first message is attached after the stored messages. */
  isUnread?: boolean;
  /** Files to leave out of this request only. The stored messages do not change. */
  without?: [messageId: string, patches: FilePatch[]][];
};

/** Describes the current state of `call`, which has the index `nth` among its message's tool calls. */
export function toToolCallPatch(call: ToolCall, nth: number): ToolCallPatch {
  const { id, state, result, error, reason, mayHaveRun, token } = call;
  const patch: ToolCallPatch = { nth, id, state, result, error, reason, mayHaveRun };
  // An approved call keeps its token until the server acts on it. It is "cancelled" if sending the approval failed.
  if (token && (state === "running" || state === "cancelled")) patch.approved = true;
  return patch;
}

/** Returns a patch for each part that is marked `leftOut` in `message` and was not in `previous`. */
export function getFilePatches(message: Pick<ChatMessage, "parts">, previous?: ChatMessage): FilePatch[] {
  return message.parts.flatMap((part, index): FilePatch[] => {
    const reason = getLeftOut(part);
    return reason && !getLeftOut(previous?.parts[index]) ? [[index, reason]] : [];
  });
}

function getLeftOut(part: Part | undefined): LeftOut | undefined {
  return (part as { leftOut?: LeftOut } | undefined)?.leftOut;
}

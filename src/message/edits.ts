// What a browser tells a server that keeps its chats. docs/wire.md describes the requests.
import type { ChatQuery, SavedMessage } from "./saved.ts";
import type { ChatMessage, LeftOut, Rating, ToolCall } from "./types.ts";

/** The query parameter that holds a `HistoryCall`, as JSON. */
export const HISTORY_PARAMETER = "history";
/** The field of a POST that holds a `TurnRequest`, in place of `messages`. */
export const TURN_FIELD = "$chat";

export type HistoryCall =
  | ({ do: "list" } & ChatQuery)
  | { do: "load" | "delete" | "save"; id: string }
  | { do: "rename"; id: string; title: string }
  | { do: "claim"; id: string; key: string };

/** What the user or a browser tool has made of the `nth` call of a message. */
export type ToolCallPatch = Pick<ToolCall, "id" | "state" | "result" | "error" | "reason" | "mayHaveRun"> & {
  nth: number;
  /** The user has approved it, and the server has yet to act on that. */
  approved?: boolean;
};

export type FilePatch = [partIndex: number, why: LeftOut];

/** A whole message, or notes on one that the server has. A `SavedMessage` is one too. */
export type MessageEdit = Partial<Omit<SavedMessage, "message" | "run">> & {
  message: Pick<ChatMessage, "id"> & Partial<Omit<ChatMessage, "rating">> & { rating?: Rating | null };
  /** Whether its parts replace those that the server has. By default they do if its `revision` is higher. */
  rewrite?: boolean;
  /** For a rewrite: how many parts it had. Those that the server has added since must stay. */
  hadParts?: number | undefined;
  calls?: ToolCallPatch[];
  leftOut?: FilePatch[];
};

/** A `ChatChange` is one too. */
export type ChatEdit = {
  id: string;
  leafId?: string | null;
  messages: MessageEdit[];
  removed: string[];
  /** As the server has said it. If the stored chat has another, or is gone, it has been deleted since. */
  life?: string | undefined;
  /** The last few stored messages of the branch. One whose parent has been removed goes after the latest that is left. */
  ancestors?: string[];
};

/** Asks for an answer, with all that the server must hear first. */
export type TurnRequest = ChatEdit & {
  answerId: string;
  parentId: string | null;
  createdAt?: number;
  /** The same for each repeat of this request. */
  requestId: string;
  /** How many of the answer's parts the browser builds on. */
  from: number;
  /** The user goes on after a failure or a stop, so whoever still writes the answer must give way. */
  isRetry?: boolean;
  /** The browser could not read the chat, so its first message goes after what is stored. */
  isUnread?: boolean;
  /** Files to leave out of this request alone. */
  without?: [messageId: string, notes: FilePatch[]][];
};

export function toToolCallPatch(
  { id, state, result, error, reason, mayHaveRun, token }: ToolCall,
  nth: number,
): ToolCallPatch {
  const approved = !!token && (state === "running" || state === "cancelled");
  return { nth, id, state, result, error, reason, mayHaveRun, ...(approved && { approved }) };
}

/** The files that `message` leaves out, and `before` did not. */
export function getFilePatches({ parts }: Pick<ChatMessage, "parts">, before?: ChatMessage): FilePatch[] {
  const markOf = (part: object | undefined) => (part as { leftOut?: LeftOut } | undefined)?.leftOut;
  return parts.flatMap((part, index): FilePatch[] => {
    const why = markOf(part);
    return why && !markOf(before?.parts[index]) ? [[index, why]] : [];
  });
}

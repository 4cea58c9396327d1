// The types of chat messages and their parts, shared by the browser and the server.
import type { AIStreamError, AIStreamErrorJSON } from "../protocol/error.ts";
import type { AIEvent, CompletionUsage } from "../protocol/events.ts";

/** A call that the model made to a tool, with its current state and outcome. */
export type ToolCall = {
  type: "tool-call";
  /** Unique only within its message and step: providers reuse ids. */
  id: string;
  /** The tool's name. */
  name: string;
  /** The arguments as the model wrote them. */
  argsText: string;
  /** The arguments, parsed as far as they have arrived. */
  args: unknown;
  /** What the tool returned. */
  result?: unknown;
  /** Why the call failed. */
  error?: string;
  /** The single-use token that the server issued for approving this call. It is removed once it has been used. */
  token?: string;
  /** The provider ran the call itself, as with web search. */
  byProvider?: true;
  /** The call was interrupted after it started, so it may have had its effect although there is no result. */
  mayHaveRun?: true;
  /** Why the user denied the call. */
  reason?: string;
  /** Set when the files in the result are no longer sent to the model. */
  leftOut?: LeftOut;
  /** The call's progress. The app should run a call only when it is `ready`. */
  state: "streaming" | "ready" | "needs-approval" | "running" | "done" | "error" | "denied" | "cancelled";
};

/** Why a file is no longer sent: the server or the provider refused it, or the request was too large with it. */
export type LeftOut = "refused" | "too_large";

/** An attachment, or a file that the model made. With `leftOut`, it stays in the chat but is not sent to the model. */
export type FilePart = Extract<AIEvent, { type: "file" }> & { leftOut?: LeftOut };

/** Custom data that the app's server added to an answer. `Data` maps each name to the type of its `data`. */
export type DataPart<Data = Record<string, unknown>> = {
  [Name in keyof Data & string]: { type: "data"; name: Name; id?: string; data: Data[Name] };
}[keyof Data & string];

/** One piece of a message. A message's parts are in the order in which they arrived. */
export type Part<Data = Record<string, unknown>> =
  | { type: "text"; text: string }
  | { type: "reasoning"; text: string; durationMs?: number }
  | ToolCall
  | FilePart
  | DataPart<Data>
  | Extract<AIEvent, { type: "source" | "provider-state" | "step" }>;

/** Everything that has arrived so far of one answer. */
export type Answer = {
  /** All text parts, joined. */
  text: string;
  /** All reasoning parts, joined. */
  reasoning: string;
  /** The parts that are tool calls. */
  toolCalls: ToolCall[];
  /** All parts, in order. */
  parts: Part[];
  /** `stop`, `length`, `tool_calls`, `content_filter`, `max_steps` or a provider-specific reason. Null until it is known. */
  finishReason: string | null;
  /** The token counts. Null until the answer is done, or if the provider sent none. */
  usage: CompletionUsage | null;
  /** Why the answer failed, or null. */
  error: AIStreamError | null;
};

/** One message of a chat, as plain JSON. */
export type ChatMessage<Metadata = Record<string, unknown>, Data = Record<string, unknown>> = {
  /** Unique within the chat. */
  id: string;
  role: "system" | "user" | "assistant";
  /** The content: text, reasoning, tool calls, files and so on. */
  parts: Part<Data>[];
  /** The answer's `metadata` events, merged. */
  metadata?: Metadata;
  /** Why the model stopped, such as `stop`, `length` or `tool_calls`. */
  finishReason?: string;
  /** The token counts, added up over all the requests of this answer. */
  usage?: CompletionUsage;
  /** Why the message failed, when `status` is `error`. */
  error?: AIStreamErrorJSON;
  /** Whether an answer is still streaming, or how it ended. */
  status?: "streaming" | "done" | "stopped" | "error";
  /** The user's rating, set with the chat's `rate`. */
  rating?: Rating;
  /** Set if the message has other versions, from edits or regeneration: its index among them, and their count. */
  branch?: { index: number; count: number };
};

/** A user's thumbs up or thumbs down on a message. */
export type Rating = "up" | "down";

/** How an answer ended. */
export type Outcome = "done" | "stopped" | "error";

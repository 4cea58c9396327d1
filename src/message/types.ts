import type { AIStreamError, AIStreamErrorJSON } from "../protocol/error.ts";
import type { AIEvent, CompletionUsage } from "../protocol/events.ts";

/** A call that the model made to a tool, and what became of it. */
export type ToolCall = {
  type: "tool-call";
  /** Unique only within its message and step: providers reuse ids. */
  id: string;
  name: string;
  /** The arguments as the model wrote them. */
  argsText: string;
  /** The arguments, parsed as far as they have come. */
  args: unknown;
  result?: unknown;
  error?: string;
  /** The server's approval token, until it is spent. */
  token?: string;
  /** The provider ran it itself, as with web search. */
  byProvider?: true;
  /** It was cut off after it had begun, so its effect may have happened, though no result came. */
  mayHaveRun?: true;
  /** Why the user denied it. */
  reason?: string;
  /** The files of its result are no longer sent to the model. */
  leftOut?: LeftOut;
  /** Only a `ready` call is the app's to run. */
  state: "streaming" | "ready" | "needs-approval" | "running" | "done" | "error" | "denied" | "cancelled";
};

/** Why a file is no longer sent: the server or the provider refused it, or the request was too large with it. */
export type LeftOut = "refused" | "too_large";

/** An attachment, or a file that the model made. With `leftOut`, it stays in the chat and is no longer sent. */
export type FilePart = Extract<AIEvent, { type: "file" }> & { leftOut?: LeftOut };

/** The app's own data. `Data` maps each name to the type of its `data`. */
export type DataPart<Data = Record<string, unknown>> = {
  [Name in keyof Data & string]: { type: "data"; name: Name; id?: string; data: Data[Name] };
}[keyof Data & string];

/** One piece of a message, in the order it came. */
export type Part<Data = Record<string, unknown>> =
  | { type: "text"; text: string }
  | { type: "reasoning"; text: string; durationMs?: number }
  | ToolCall
  | FilePart
  | DataPart<Data>
  | Extract<AIEvent, { type: "source" | "provider-state" | "step" }>;

/** Everything that has arrived of one answer. */
export type Answer = {
  /** All text parts, joined. */
  text: string;
  /** All reasoning parts, joined. */
  reasoning: string;
  toolCalls: ToolCall[];
  parts: Part[];
  /** `stop`, `length`, `tool_calls`, `content_filter`, `max_steps` or the provider's own word; null until known. */
  finishReason: string | null;
  usage: CompletionUsage | null;
  error: AIStreamError | null;
};

/** One message of a chat, as plain JSON. */
export type ChatMessage<Metadata = Record<string, unknown>, Data = Record<string, unknown>> = {
  id: string;
  role: "system" | "user" | "assistant";
  parts: Part<Data>[];
  /** The answer's `metadata` events, merged. */
  metadata?: Metadata;
  finishReason?: string;
  usage?: CompletionUsage;
  error?: AIStreamErrorJSON;
  status?: "streaming" | "done" | "stopped" | "error";
  /** What the user thinks of it. See `rate`. */
  rating?: Rating;
  /** Its place among the other versions of this message, if there are others. */
  branch?: { index: number; count: number };
};

/** A user's verdict on a message. */
export type Rating = "up" | "down";

/** How an answer ended. */
export type Outcome = "done" | "stopped" | "error";

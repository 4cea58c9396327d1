import type { AIStreamError } from "./error.ts";

/** Token counts for one answer. Any other fields that the provider sent are kept beside these. */
export type CompletionUsage = {
  /** All input tokens, cache reads and writes included. */
  prompt_tokens: number;
  /** All output tokens, reasoning included. */
  completion_tokens: number;
  /** How many of the input tokens were read from, and written to, the provider's prompt cache. */
  prompt_tokens_details?: { cached_tokens: number; cache_write_tokens?: number };
  /** The cost in dollars. Set it in the server's `onUsage`. */
  cost?: number;
  /** The model that answered, which is the name used to look up prices. The built-in providers set it. */
  model?: string;
};

/** The response of a server with `history` to a change that it has saved. */
export type SaveAck = {
  /** The chat's generation: an id that changes when the chat is deleted and created again. */
  life?: string;
  /** The stored chat differs from the browser's copy, so the browser should load it again. */
  isBehind?: boolean;
  /** The results of the operations that the request carried. Only `serverStorage` reads it. */
  push?: unknown;
};

/** One event in the stream of an answer. Providers, middleware, the server and the client all use this type. */
export type AIEvent =
  // The response has begun.
  | {
      type: "start";
      /** Sent by a server with `history`, once it has stored the question. */
      receipt?: SaveAck;
    }
  | { type: "text"; delta: string }
  | { type: "reasoning"; delta: string }
  // The model has begun a tool call.
  | {
      type: "tool-start";
      id: string;
      name: string;
      /** The server or the provider runs the call, so the browser must not. */
      server?: true;
      /** The provider runs the call itself. */
      byProvider?: true;
      /** The server may run the call. If it has no result by the `end` event, the browser runs it. */
      undecided?: true;
    }
  // More of the JSON text of a call's arguments.
  | { type: "tool-args"; id: string; delta: string }
  // A call needs the user's approval. The token must be sent back with the decision.
  | { type: "tool-approval"; id: string; token: string }
  | {
      type: "tool-result";
      id: string;
      result?: unknown;
      error?: string;
      /** The provider ran the call itself. */
      byProvider?: true;
      /** The call never started, so it is safe to make again. */
      cancelled?: true;
    }
  // A citation.
  | { type: "source"; url: string; title?: string }
  | { type: "file"; url: string; mediaType: string; name?: string }
  // Custom data from the app's server.
  | {
      type: "data";
      name: string;
      /** A later event with the same name and id replaces this one's part. */
      id?: string;
      data: unknown;
      /** The event is passed to `onEvent`, but does not become a part of the message. */
      transient?: true;
    }
  // Fields to merge into the message's `metadata`.
  | { type: "metadata"; metadata: Record<string, unknown> }
  // Data that the provider needs back in later requests, such as a reasoning signature.
  | { type: "provider-state"; provider: string; state: unknown }
  // One model call of a tool loop is over, and the next begins.
  | {
      type: "step";
      /** The current step restarts instead, and its parts so far are discarded. */
      again?: true;
    }
  // The model has finished, for this reason.
  | { type: "end"; reason: string }
  // The last event of a successful stream.
  | { type: "done"; usage: CompletionUsage | null }
  // The last event of a failed stream.
  | { type: "error"; error: AIStreamError };

/** The member of `AIEvent` that has this `type`. */
export type EventOfType<Type extends AIEvent["type"]> = Extract<AIEvent, { type: Type }>;

/** A value, or a promise of one. */
export type MaybePromise<T> = T | Promise<T>;

/** The finish reason that tells the other readers of a resumable answer that somebody stopped it. */
export const STOPPED = "stopped";

/** The finish reason of an answer whose tool loop was ended by its limit of steps. */
export const MAX_STEPS = "max_steps";

const NORMAL_FINISH_REASONS = ["stop", "tool_calls", "tool_use", MAX_STEPS];

/** Whether the model ended its reply itself, and was not cut off by a token limit, a filter or the user. */
export function isNormalFinish(reason: string): boolean {
  // Some providers use upper case, and a model written in JavaScript may omit the reason.
  return typeof reason === "string" && NORMAL_FINISH_REASONS.includes(reason.toLowerCase());
}

import type { AIStreamError } from "./error.ts";

/** Token counts for one answer. Any other fields that the provider sent are kept beside these. */
export type CompletionUsage = {
  /** All input tokens, cache reads and writes included. */
  prompt_tokens: number;
  /** All output tokens, reasoning included. */
  completion_tokens: number;
  prompt_tokens_details?: { cached_tokens: number; cache_write_tokens?: number };
  /** In dollars. Set it in the server's `onUsage`. */
  cost?: number;
  /** The model that answered, and the name to price by. The built-in providers set it. */
  model?: string;
};

/** What a server that keeps a chat says of a change. `life` is new each time a chat is made under its id. */
export type SaveAck = {
  life?: string;
  /** The server has what the page has not. */
  isBehind?: boolean;
};

/** One thing that happens in an answer. The same type runs from the provider to the components. */
export type AIEvent =
  | {
      type: "start";
      /** From a server that keeps the chat, once it has stored the question. */
      receipt?: SaveAck;
    }
  | { type: "text"; delta: string }
  | { type: "reasoning"; delta: string }
  | {
      type: "tool-start";
      id: string;
      name: string;
      /** The server or the provider runs it. */
      server?: true;
      /** It is the provider that runs it. */
      byProvider?: true;
      /** The server may run it. If it has no result at the `end`, it is the browser's. */
      undecided?: true;
    }
  | { type: "tool-args"; id: string; delta: string }
  | { type: "tool-approval"; id: string; token: string }
  | {
      type: "tool-result";
      id: string;
      result?: unknown;
      error?: string;
      /** The provider ran it. */
      byProvider?: true;
      /** It never began, so it may be asked for again. */
      cancelled?: true;
    }
  | { type: "source"; url: string; title?: string }
  | { type: "file"; url: string; mediaType: string; name?: string }
  | {
      type: "data";
      name: string;
      /** The same id replaces in place. */
      id?: string;
      data: unknown;
      /** Only `onEvent` hears of it. */
      transient?: true;
    }
  | { type: "metadata"; metadata: Record<string, unknown> }
  | { type: "provider-state"; provider: string; state: unknown }
  | {
      type: "step";
      /** The step begins again, and what it had brought is taken back. */
      again?: true;
    }
  | { type: "end"; reason: string }
  | { type: "done"; usage: CompletionUsage | null }
  | { type: "error"; error: AIStreamError };

/** The member of `AIEvent` that has this `type`. */
export type EventOfType<Type extends AIEvent["type"]> = Extract<AIEvent, { type: Type }>;

export type MaybePromise<T> = T | Promise<T>;

/** The finish reason that tells the other readers of a resumable answer that somebody stopped it. */
export const STOPPED = "stopped";

/** The finish reason of an answer that has more to do, and has reached its limit of steps. */
export const MAX_STEPS = "max_steps";

/** Whether the model itself has ended its reply. */
export const isNormalFinish = (reason: string): boolean => /^(stop|tool_calls|tool_use|max_steps)$/i.test(reason);

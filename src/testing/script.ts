import type { AIEvent, CompletionUsage, MaybePromise } from "../protocol/events.ts";

/** One thing that a scripted model does. A string is text, and any `AIEvent` is sent as it is. */
export type ScriptStep =
  | string
  | AIEvent
  | { text: string }
  | { reasoning: string }
  /** A call to a tool. With a `result`, the server has run it. */
  | { tool: string; args?: unknown; id?: string; result?: unknown }
  /** Waits this many milliseconds. */
  | { delay: number }
  /** Waits for `next()`. */
  | { pause: true }
  /** Fails with this message, as a provider can in mid-stream. */
  | { error: string }
  /** Ends the body with no end marker, like a lost connection. */
  | { cut: true }
  | { usage: CompletionUsage };

type Steps = string | ScriptStep[];

/** What a scripted model answers. A function is asked for each request, with its input and its index from 0. */
export type Script<Input = Record<string, unknown>> = Steps | ((input: Input, index: number) => MaybePromise<Steps>);

/** How a script is played. */
export type ScriptOptions = {
  /** The time between deltas. With it, text comes word by word; without it, a step is one delta. */
  delayMs?: number | undefined;
  /** Every step waits for `next()`. */
  manual?: boolean | undefined;
};

/** A test's hold on a scripted model. */
export type ScriptControls<Input = Record<string, unknown>> = {
  /** What it has been asked, oldest first. `signal` aborts when the answer is stopped. */
  requests: { input: Input; headers: Headers; signal: AbortSignal }[];
  /** Lets the script go past this many pauses, or in `manual` mode steps. Calls that come early are remembered. */
  next: (count?: number) => void;
};

// The public types of `scriptedModel` and `mockAIStream`, which answer from a script in place of a real model.
import type { AIEvent, CompletionUsage, MaybePromise } from "../protocol/events.ts";

/** One thing that a scripted model does. A string is text, and any `AIEvent` is sent as it is. */
export type ScriptStep =
  | string
  | AIEvent
  | { text: string }
  | { reasoning: string }
  /** Calls a tool. With a `result`, the call appears as one that the server ran. */
  | { tool: string; args?: unknown; id?: string; result?: unknown }
  /** Waits this many milliseconds. */
  | { delay: number }
  /** Waits for `next()`. */
  | { pause: true }
  /** Fails with this message, as a provider can in mid-stream. */
  | { error: string }
  /** Ends the body with no end marker, like a lost connection. */
  | { cut: true }
  /** Sets the token counts that the answer reports. */
  | { usage: CompletionUsage };

/** A list of steps, or just the answer's text. */
export type ScriptedAnswer = string | ScriptStep[];

/** What a scripted model answers. A function is called for each request, with the request's input and its index from 0. */
export type Script<Input = Record<string, unknown>> =
  ScriptedAnswer | ((input: Input, index: number) => MaybePromise<ScriptedAnswer>);

/** How a script is played. */
export type ScriptOptions = {
  /** The time between deltas. If set, text streams word by word. Otherwise each step is one delta. */
  delayMs?: number | undefined;
  /** Makes every step wait for `next()`. */
  manual?: boolean | undefined;
};

/** Lets a test inspect and advance a scripted model. */
export type ScriptControls<Input = Record<string, unknown>> = {
  /** The requests so far, oldest first. `signal` aborts when the answer is stopped. */
  requests: { input: Input; headers: Headers; signal: AbortSignal }[];
  /** Lets the script pass `count` pauses (1 by default), or steps in `manual` mode. It can be called before the pause. */
  next: (count?: number) => void;
};

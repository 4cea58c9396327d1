import type { AIEvent, MaybePromise } from "../protocol/events.ts";
import type { OpenAIMessage } from "./openai-messages.ts";
import type { ChatMessage } from "./types.ts";

/** One request, as a `Backend` is told of it. */
export type BackendTurn = {
  /** What our own route would get: the fields of `body`, and `messages` in OpenAI's format. For `useAIStream`, its input. */
  input: { messages?: OpenAIMessage[]; [field: string]: unknown };
  /** Absent for `useAIStream`. */
  chat?: {
    id: string;
    /** The branch. After a browser tool, an approval or a failure, the answer that goes on is last. */
    messages: ChatMessage[];
    /** The answer that is regenerated, or the question that was edited. */
    replaces?: ChatMessage | undefined;
    /** The names in the `tools` option. */
    tools: string[];
  };
  /** Aborts when the answer is stopped. */
  signal: AbortSignal;
};

/** How to talk to a route that is not ours: how to write a request, and how to read its reply. */
export type Backend = {
  /** How it is made, such as `aiSDK()`, for errors. */
  name?: string;
  /** Gives the JSON to post, with `accept: text/event-stream`. */
  request(turn: BackendTurn): MaybePromise<unknown>;
  /** Reads a reply that is 2xx. If the events stop with no `end`, `done` or `error`, the answer is `truncated`. */
  read(body: ReadableStream<Uint8Array>, turn: BackendTurn): AsyncIterable<AIEvent>;
};

import type { AIEvent, MaybePromise } from "../protocol/events.ts";
import type { OpenAIMessage } from "./openai-messages.ts";
import type { ChatMessage } from "./types.ts";

/** What a `Backend` knows about one request. */
export type BackendTurn = {
  /**
   * What an octet-chat route would receive: the fields of the `body` option, and `messages` in OpenAI's format.
   * For `useAIStream`, it is the input that was sent.
   */
  input: { messages?: OpenAIMessage[]; [field: string]: unknown };
  /** The chat that the request belongs to. Absent for `useAIStream`. */
  chat?: {
    /** The chat's id. */
    id: string;
    /** The current branch. After a browser tool, an approval or a failure, the last one is the answer to continue. */
    messages: ChatMessage[];
    /** The answer that is being regenerated, or the question that was edited. */
    replaces?: ChatMessage | undefined;
    /** The names in the `tools` option. */
    tools: string[];
  };
  /** Aborts when the answer is stopped. */
  signal: AbortSignal;
};

/** Adapts the client to a route that speaks another protocol: it writes the request and reads the response. */
export type Backend = {
  /** The call that creates this backend, such as `aiSDK()`. Used to choose the advice in error messages. */
  name?: string;
  /** Returns the JSON body to post. The request has `accept: text/event-stream`. */
  request(turn: BackendTurn): MaybePromise<unknown>;
  /** Reads a 2xx response. If the events stop without `end`, `done` or `error`, the answer fails as `truncated`. */
  read(body: ReadableStream<Uint8Array>, turn: BackendTurn): AsyncIterable<AIEvent>;
};

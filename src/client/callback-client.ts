import { readChunks } from "../protocol/bytes.ts";
import { Decoder } from "../protocol/decoder.ts";
import { AIStreamError, createTruncatedError } from "../protocol/error.ts";
import { isNormalFinish, type AIEvent, type CompletionUsage } from "../protocol/events.ts";
import { createRequestHeaders, readFailure } from "./http.ts";

/** The callbacks of `createAIStreamClient`. */
export type AIStreamListener = {
  /** Called when the answer begins. */
  onStreamStart?: () => void;
  /** Called with each delta of the model's reasoning. */
  onStreamReasoning?: (delta: string) => void;
  /** Called with each delta of the answer's text. */
  onStreamText?: (delta: string) => void;
  /**
   * Called with each delta of a tool call's JSON arguments, but not for calls that the server runs.
   * A call without arguments has the single delta `"{}"`.
   */
  onStreamToolCall?: (name: string, delta: string, id: string) => void;
  /** Called with the finish reason when the model stops. */
  onStreamEnd?: (reason: string) => void;
  /** Called last, with the token counts. It is not called if the provider sent none. */
  onStreamDone?: (usage: CompletionUsage) => void;
  /** Called when the server sends an error, or the response is cut off. */
  onStreamError?: (message: string) => void;
};

/** What `createAIStreamClient` returns. */
export type AIStreamClient<T = Record<string, unknown>> = {
  /** Posts `input` and reads the answer. Rejects if the status is not 2xx, on abort, and if the body cannot be decoded. */
  fetch(url: string | URL, input: T, options?: Pick<RequestInit, "headers" | "signal">): Promise<void>;
  /** Reads a body that you fetched yourself. */
  deserialize(stream: ReadableStream<Uint8Array>): Promise<void>;
};

/**
 * Creates the smallest client: it calls a callback for each delta, and keeps no messages.
 *
 * @example
 * await createAIStreamClient({ onStreamText: (delta) => show(delta) }).fetch("/api/ai", { messages });
 */
export function createAIStreamClient<T = Record<string, unknown>>(listener: AIStreamListener): AIStreamClient<T> {
  return {
    deserialize: (stream) => readAnswer(stream, listener),
    async fetch(url, input, options) {
      const headers = createRequestHeaders(options?.headers);
      const response = await fetch(url, { ...options, headers, method: "POST", body: JSON.stringify(input) });
      if (!response.ok) {
        const { message } = await readFailure(response);
        throw new Error(`Failed to fetch AI: ${message}`);
      }
      return readAnswer(response.body, listener, options?.signal ?? undefined);
    },
  };
}

async function readAnswer(
  body: ReadableStream<Uint8Array> | null,
  listener: AIStreamListener,
  signal?: AbortSignal,
): Promise<void> {
  const decoder = new Decoder(createEventHandler(listener));
  let connectionError: AIStreamError | undefined;
  try {
    for await (const chunk of readChunks(body, signal, decoder.getTimeoutMs)) decoder.push(chunk);
  } catch (thrown) {
    // Only a lost connection goes to `onStreamError`. Invalid bytes, and errors that a callback throws, go to the caller.
    const isConnectionError = thrown instanceof AIStreamError && thrown.retryable;
    if (!isConnectionError) throw thrown;
    if (!decoder.isComplete) connectionError = thrown;
  }
  if (signal?.aborted) throw signal.reason;
  if (connectionError) listener.onStreamError?.(connectionError.message);
  else if (decoder.isTruncated()) listener.onStreamError?.(createTruncatedError().message);
}

/** Returns a function that passes each event of one answer to the matching callback. */
function createEventHandler(listener: AIStreamListener): (event: AIEvent) => void {
  /** The tool name of each call that the app should run, by the call's id. */
  const toolNames = new Map<string, string>();
  const callsWithoutArgs = new Set<string>();

  function reportArgs(id: string, delta: string): void {
    const name = toolNames.get(id);
    callsWithoutArgs.delete(id);
    if (name) listener.onStreamToolCall?.(name, delta, id);
  }

  function reportCallsWithoutArgs(): void {
    for (const id of callsWithoutArgs) reportArgs(id, "{}");
  }

  return (event) => {
    switch (event.type) {
      case "start":
        listener.onStreamStart?.();
        break;
      case "text":
        listener.onStreamText?.(event.delta);
        break;
      case "reasoning":
        listener.onStreamReasoning?.(event.delta);
        break;
      case "tool-start":
        if (event.server) toolNames.delete(event.id);
        else toolNames.set(event.id, event.name);
        callsWithoutArgs.add(event.id);
        break;
      case "tool-args":
        reportArgs(event.id, event.delta);
        break;
      case "step":
        // A step that restarts discards its calls.
        if (event.again) callsWithoutArgs.clear();
        else reportCallsWithoutArgs();
        break;
      case "end":
        // After an abnormal finish, missing arguments mean that the call was cut off.
        if (isNormalFinish(event.reason)) reportCallsWithoutArgs();
        else callsWithoutArgs.clear();
        listener.onStreamEnd?.(event.reason);
        break;
      case "done":
        reportCallsWithoutArgs();
        if (event.usage) listener.onStreamDone?.(event.usage);
        break;
      case "error":
        listener.onStreamError?.(event.error.message);
        break;
    }
  };
}

import { readChunks } from "../protocol/bytes.ts";
import { createDecoder } from "../protocol/decoder.ts";
import { AIStreamError, createTruncatedError } from "../protocol/error.ts";
import { isNormalFinish, type CompletionUsage } from "../protocol/events.ts";
import { readFailure, requestHeaders } from "./http.ts";

/** The callbacks of `createAIStreamClient`. */
export type AIStreamListener = {
  onStreamStart?: () => void;
  onStreamReasoning?: (delta: string) => void;
  onStreamText?: (delta: string) => void;
  /** Hears only the calls that are the app's to run. A call with no arguments comes as `"{}"`. */
  onStreamToolCall?: (name: string, delta: string, id: string) => void;
  onStreamEnd?: (reason: string) => void;
  /** Not called when the provider sent no usage. */
  onStreamDone?: (usage: CompletionUsage) => void;
  /** An error that the server sent, or a body that was cut off. */
  onStreamError?: (message: string) => void;
};

/** What `createAIStreamClient` returns. */
export type AIStreamClient<T = Record<string, unknown>> = {
  /** Posts `input` and reads the answer. Rejects on a reply that is not 2xx, on abort, and on bytes that are not the wire. */
  fetch(url: string | URL, input: T, options?: Pick<RequestInit, "headers" | "signal">): Promise<void>;
  /** Reads a body that you fetched yourself. */
  deserialize(stream: ReadableStream<Uint8Array>): Promise<void>;
};

/**
 * The smallest client: a callback for each delta, and no state.
 *
 * @example
 * await createAIStreamClient({ onStreamText: (delta) => show(delta) }).fetch("/api/ai", { messages });
 */
export function createAIStreamClient<T = Record<string, unknown>>(listener: AIStreamListener): AIStreamClient<T> {
  async function deserialize(body: ReadableStream<Uint8Array> | null, signal?: AbortSignal) {
    const names = new Map<string, string | false>();
    const withoutArgs = new Set<string>();
    const toolCall = (id: string, delta: string) => {
      const name = names.get(id);
      withoutArgs.delete(id);
      if (name) listener.onStreamToolCall?.(name, delta, id);
    };
    const decoder = createDecoder((event) => {
      const { type } = event;
      if (type === "text") listener.onStreamText?.(event.delta);
      else if (type === "reasoning") listener.onStreamReasoning?.(event.delta);
      else if (type === "tool-args") toolCall(event.id, event.delta);
      else if (type === "tool-start") {
        names.set(event.id, !event.server && event.name);
        withoutArgs.add(event.id);
      } else if (type === "start") listener.onStreamStart?.();
      else if (type === "error") listener.onStreamError?.(event.error.message);
      else if (type === "step" || type === "end" || type === "done") {
        // A call that was cut off or taken back is not one without arguments.
        if (type === "end" ? !isNormalFinish(event.reason) : type === "step" && event.again) withoutArgs.clear();
        for (const id of withoutArgs) toolCall(id, "{}");
        if (type === "end") listener.onStreamEnd?.(event.reason);
        if (type === "done" && event.usage) listener.onStreamDone?.(event.usage);
      }
    });
    let lost: AIStreamError | undefined;
    try {
      for await (const chunk of readChunks(body, signal, decoder.silenceMs)) decoder.push(chunk);
    } catch (thrown) {
      // Only a lost connection is the stream's error: bad bytes, and what a callback throws, are the caller's.
      if (!(thrown instanceof AIStreamError && thrown.retryable)) throw thrown;
      if (!decoder.complete) lost = thrown;
    }
    if (signal?.aborted) throw signal.reason;
    if (lost || decoder.isCut()) listener.onStreamError?.((lost ?? createTruncatedError()).message);
  }

  return {
    deserialize: (stream) => deserialize(stream),
    async fetch(url, input, options) {
      const headers = requestHeaders(options?.headers);
      const response = await fetch(url, { ...options, headers, method: "POST", body: JSON.stringify(input) });
      if (!response.ok) throw new Error(`Failed to fetch AI: ${(await readFailure(response)).message}`);
      return deserialize(response.body, options?.signal ?? undefined);
    },
  };
}

import { createError, createTruncatedError, type AIStreamError } from "./error.ts";

export function joinBytes(chunks: Uint8Array[]): Uint8Array {
  if (chunks.length === 1) return chunks[0]!;
  const joined = new Uint8Array(chunks.reduce((total, chunk) => total + chunk.length, 0));
  let at = 0;
  for (const chunk of chunks) {
    joined.set(chunk, at);
    at += chunk.length;
  }
  return joined;
}

/**
 * Reads a body until it ends or `signal` aborts, and cancels it when the caller leaves.
 * `silenceMs` says how long the next read may take; 0 is for ever.
 */
export function readChunks(
  body: ReadableStream<Uint8Array> | null,
  signal?: AbortSignal,
  silenceMs?: () => number,
): AsyncIterable<Uint8Array> {
  if (!body?.getReader) {
    throw createError("protocol", "No response body. Pass a `fetch` that streams, such as expo/fetch.");
  }
  const reader = body.getReader();
  let failure: AIStreamError | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let waitingSince = 0;

  function leave() {
    clearTimeout(timer);
    signal?.removeEventListener("abort", leave);
    // Never awaited: some mocked bodies do not settle a cancel.
    reader.cancel().catch(() => {});
    return { done: true, value: undefined } as const;
  }

  // One timer that looks back: setting one for each read took as long as decoding it.
  function checkSilence(limit: number) {
    const left = limit - (waitingSince && Date.now() - waitingSince);
    timer = setTimeout(checkSilence, left, limit);
    if (left > 0) return;
    failure = createError("timeout", "The connection went silent.");
    leave();
  }

  function onRead(result: ReadableStreamReadResult<Uint8Array>): IteratorResult<Uint8Array> {
    waitingSince = 0;
    if (failure) throw failure;
    return result.done ? leave() : result;
  }

  function onBreak(cause: unknown) {
    const end = leave();
    if (signal?.aborted) return end;
    throw createTruncatedError(cause);
  }

  function next() {
    if (silenceMs) waitingSince = Date.now();
    const limit = !timer && silenceMs?.();
    if (limit) checkSilence(limit);
    return reader.read().then(onRead, onBreak);
  }

  signal?.addEventListener("abort", leave);
  if (signal?.aborted) leave();
  // Not a generator, which would add three promises to each chunk.
  return { [Symbol.asyncIterator]: () => ({ next, return: async () => leave() }) };
}

// Helpers for reading the bytes of a request or response body.
import { createError, createTruncatedError, type AIStreamError } from "./error.ts";

/** Concatenates chunks. A single chunk is returned without copying. */
export function joinBytes(chunks: Uint8Array[]): Uint8Array {
  const first = chunks[0];
  if (first && chunks.length === 1) return first;
  const joined = new Uint8Array(chunks.reduce((total, chunk) => total + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    joined.set(chunk, offset);
    offset += chunk.length;
  }
  return joined;
}

/**
 * Iterates over a body until it ends or `signal` aborts, and cancels it when the caller stops iterating.
 * Throws a `truncated` error if the connection breaks, and a `timeout` error if a read takes too long.
 *
 * @param getTimeoutMs Returns how long a read may take, or 0 for no limit. It is called before each read until it
 * returns a limit, which then applies to the rest of the body.
 */
export function readChunks(
  body: ReadableStream<Uint8Array> | null,
  signal?: AbortSignal,
  getTimeoutMs?: () => number,
): AsyncIterable<Uint8Array> {
  if (!body?.getReader) {
    throw createError("protocol", "No response body. Pass a `fetch` that streams, such as expo/fetch.");
  }
  const reader = body.getReader();
  let timeoutError: AIStreamError | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  /** When the pending read began, or 0 if there is none. */
  let readStartedAt = 0;

  function close(): IteratorReturnResult<undefined> {
    clearTimeout(timer);
    signal?.removeEventListener("abort", close);
    // This is not awaited, because some mocked bodies never settle a cancel.
    reader.cancel().catch(() => {});
    return { done: true, value: undefined };
  }

  // One timer checks the pending read and then reschedules itself. A timer for each read would cost as much as decoding.
  function checkTimeout(timeoutMs: number): void {
    const waitedMs = readStartedAt === 0 ? 0 : Date.now() - readStartedAt;
    if (waitedMs < timeoutMs) {
      timer = setTimeout(checkTimeout, timeoutMs - waitedMs, timeoutMs);
      return;
    }
    timeoutError = createError("timeout", "The connection went silent.");
    close();
  }

  function handleRead(result: ReadableStreamReadResult<Uint8Array>): IteratorResult<Uint8Array> {
    readStartedAt = 0;
    if (timeoutError) throw timeoutError;
    return result.done ? close() : result;
  }

  function handleReadError(cause: unknown): IteratorResult<Uint8Array> {
    const end = close();
    if (signal?.aborted) return end;
    throw createTruncatedError(cause);
  }

  function next(): Promise<IteratorResult<Uint8Array>> {
    if (getTimeoutMs) {
      readStartedAt = Date.now();
      const timeoutMs = timer ? 0 : getTimeoutMs();
      if (timeoutMs) checkTimeout(timeoutMs);
    }
    return reader.read().then(handleRead, handleReadError);
  }

  signal?.addEventListener("abort", close);
  if (signal?.aborted) close();
  // An async generator would add three promises for each chunk.
  return { [Symbol.asyncIterator]: () => ({ next, return: async () => close() }) };
}

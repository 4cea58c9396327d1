import { AIStreamError, truncated } from "./error.ts";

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
export async function* readChunks(
  body: ReadableStream<Uint8Array> | null,
  signal?: AbortSignal,
  silenceMs?: () => number,
): AsyncGenerator<Uint8Array> {
  if (!body?.getReader) {
    throw new AIStreamError("protocol", "No response body. Pass a `fetch` that streams, such as expo/fetch.");
  }
  const reader = body.getReader();
  // Never awaited: some mocked bodies do not settle a cancel.
  const cancel = () => void reader.cancel().catch(() => {});
  let failure: AIStreamError | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let waitingSince = 0;
  // One timer that looks back: setting one for each read took as long as decoding it.
  function checkSilence(limit: number) {
    const left = limit - (waitingSince && Date.now() - waitingSince);
    timer = setTimeout(checkSilence, left, limit);
    if (left > 0) return;
    failure = new AIStreamError("timeout", "The connection went silent.");
    clearTimeout(timer);
    cancel();
  }
  signal?.addEventListener("abort", cancel);
  try {
    while (!signal?.aborted) {
      waitingSince = Date.now();
      const limit = !timer && silenceMs?.();
      if (limit) checkSilence(limit);
      const result = await reader.read().catch((cause: unknown) => void (failure = truncated(cause)));
      waitingSince = 0;
      if (failure) throw failure;
      if (!result?.value) return;
      yield result.value;
    }
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", cancel);
    cancel();
  }
}

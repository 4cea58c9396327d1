// Chooses a request's wire format, and builds the server's HTTP responses with their headers.

import { toHiddenError } from "../model/failures.ts";
import { errorToJSON, type AIStreamError, type AIStreamErrorCode } from "../protocol/error.ts";

/** How an answer is encoded: the binary format of the first release, the current binary format, or JSON lines. */
export type WireFormat = "v1" | "v2" | "ndjson";

const STATUS_BY_ERROR_CODE: Partial<Record<AIStreamErrorCode, number>> = {
  bad_request: 400,
  unauthorized: 401,
  budget: 402,
  too_large: 413,
  rate_limited: 429,
};

const JSON_CHUNK_LENGTH = 65_536;

// Proxies must not cache or compress a response, and browsers must not guess its type.
const COMMON_HEADERS = { "cache-control": "no-store, no-transform", "x-content-type-options": "nosniff" };

/** Picks the format from the Accept header. The default is v1, because the first release's clients ask for none. */
export function negotiateFormat(request: Request): WireFormat {
  const accept = request.headers.get("accept") ?? "";
  if (/application\/octet-stream\s*;\s*v="?2\b/i.test(accept)) return "v2";
  if (/application\/x-ndjson/i.test(accept)) return "ndjson";
  return "v1";
}

export function streamResponse(body: ReadableStream<Uint8Array>, format: WireFormat): Response {
  const headers = {
    "content-type": format === "ndjson" ? "application/x-ndjson" : "application/octet-stream",
    ...COMMON_HEADERS,
    // Tells nginx to forward each chunk at once instead of buffering the response.
    "x-accel-buffering": "no",
  };
  return new Response(body, { headers });
}

export function jsonResponse(value: unknown): Response {
  return new Response(JSON.stringify(value), { headers: { "content-type": "application/json", ...COMMON_HEADERS } });
}

/** Responds with JSON that is produced piece by piece, as the client reads it. A failure breaks the response off. */
export function jsonStreamResponse(
  sources: (Iterable<string> | AsyncIterable<string>)[],
  report: (error: AIStreamError) => unknown,
): Response {
  const encoder = new TextEncoder();

  async function* readChunks(): AsyncGenerator<Uint8Array> {
    let buffered = "";
    for (const source of sources) {
      for await (const text of source) {
        buffered += text;
        if (buffered.length < JSON_CHUNK_LENGTH) continue;
        yield encoder.encode(buffered);
        buffered = "";
      }
    }
    yield encoder.encode(buffered);
  }

  const chunks = readChunks();
  const body = new ReadableStream<Uint8Array>({
    async pull(controller) {
      try {
        const next = await chunks.next();
        if (next.done) controller.close();
        else controller.enqueue(next.value);
      } catch (thrown) {
        const error = toHiddenError(thrown, "storage");
        report(error);
        controller.error(error);
      }
    },
  });
  return new Response(body, { headers: { "content-type": "application/json", ...COMMON_HEADERS } });
}

function getHttpStatus({ status, code }: AIStreamError): number {
  if (status !== undefined && status >= 400 && status <= 599) return status;
  return STATUS_BY_ERROR_CODE[code] ?? 500;
}

/** Responds with an HTTP error. Its body is the plain message for v1 clients, and the error as JSON for all others. */
export function failureResponse(
  error: AIStreamError,
  format: WireFormat,
  extraHeaders?: Record<string, string>,
): Response {
  const status = getHttpStatus(error);
  const headers: Record<string, string> = {
    "content-type": format === "v1" ? "text/plain; charset=utf-8" : "application/json",
    ...COMMON_HEADERS,
  };
  if (error.retryAfterMs !== undefined) headers["retry-after"] = String(Math.ceil(error.retryAfterMs / 1000));
  const body = format === "v1" ? error.message : JSON.stringify({ ...errorToJSON(error), status });
  return new Response(body, { status, headers: { ...headers, ...extraHeaders } });
}

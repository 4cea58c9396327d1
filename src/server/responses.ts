import { errorToJSON, type AIStreamError, type AIStreamErrorCode } from "../protocol/error.ts";

export type WireFormat = "v1" | "v2" | "ndjson";

const STATUSES: Partial<Record<AIStreamErrorCode, number>> = {
  bad_request: 400,
  unauthorized: 401,
  budget: 402,
  too_large: 413,
  rate_limited: 429,
};

const NEVER_STORED = { "cache-control": "no-store, no-transform", "x-content-type-options": "nosniff" };

export function negotiateFormat(request: Request): WireFormat {
  const accept = request.headers.get("accept") ?? "";
  if (/application\/octet-stream\s*;\s*v="?2\b/i.test(accept)) return "v2";
  return /application\/x-ndjson/i.test(accept) ? "ndjson" : "v1";
}

export function streamResponse(body: ReadableStream<Uint8Array>, format: WireFormat): Response {
  const type = format === "ndjson" ? "application/x-ndjson" : "application/octet-stream";
  return new Response(body, { headers: { "content-type": type, ...NEVER_STORED, "x-accel-buffering": "no" } });
}

export function jsonResponse(value: unknown): Response {
  return new Response(JSON.stringify(value), { headers: { "content-type": "application/json", ...NEVER_STORED } });
}

export function failureResponse(
  error: AIStreamError,
  format: WireFormat,
  extraHeaders?: Record<string, string>,
): Response {
  const { status: given = 0, retryAfterMs } = error;
  const status = given >= 400 && given <= 599 ? given : (STATUSES[error.code] ?? 500);
  const headers = {
    "content-type": format === "v1" ? "text/plain; charset=utf-8" : "application/json",
    ...NEVER_STORED,
    ...(retryAfterMs !== undefined && { "retry-after": `${Math.ceil(retryAfterMs / 1000)}` }),
    ...extraHeaders,
  };
  return new Response(format === "v1" ? error.message : JSON.stringify({ ...errorToJSON(error), status }), {
    status,
    headers,
  });
}

import { toModelError } from "../../../model/failures.ts";
import { toProviderError } from "../../../model/parsers/provider-error.ts";
import { redactMessage } from "../../../model/redact.ts";
import { AIStreamError, createError, getErrorMessage } from "../../../protocol/error.ts";
import { tryParse } from "../../../utils/json.ts";

/** The fields of the AI SDK's `APICallError` that are read. */
type APICallError = {
  statusCode?: unknown;
  isRetryable?: unknown;
  responseHeaders?: Record<string, string>;
  responseBody?: unknown;
};

/**
 * Converts whatever an AI SDK provider throws or reports. An `APICallError` is not kept as the `cause`, because it holds
 * the entire request.
 */
export function fromSDKError(thrown: unknown): AIStreamError {
  if (thrown instanceof AIStreamError) return thrown;
  const { statusCode, isRetryable, responseHeaders, responseBody }: APICallError = Object(thrown);
  if (thrown instanceof Error && statusCode === undefined && isRetryable === undefined) return toModelError(thrown);

  const isHTTPError = typeof statusCode === "number" && statusCode >= 400 && statusCode < 600;
  const response = isHTTPError ? new Response(null, { status: statusCode, headers: responseHeaders }) : undefined;
  const parsedBody = typeof responseBody === "string" ? tryParse(responseBody) : undefined;
  const fallbackBody = thrown instanceof Error ? getErrorMessage(thrown) : thrown;
  const error = toProviderError(parsedBody || fallbackBody, response);

  // The SDK's `isRetryable: true` is not trusted for HTTP errors, because it also covers a quota that is spent for the day.
  let { retryable } = error;
  if (isRetryable === false) retryable = false;
  else if (isRetryable === true && !isHTTPError) retryable = true;

  const { code, message, status, retryAfterMs, about } = error;
  return createError(code, redactMessage(message), { status, retryAfterMs, about, retryable });
}

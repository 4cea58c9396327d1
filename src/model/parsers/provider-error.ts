// Classifies providers' errors as `AIStreamError`s. Providers share no error codes, so this searches codes and messages
// for known patterns. The four-digit numbers in the patterns are error codes of Workers AI.
import { readChunks } from "../../protocol/bytes.ts";
import { createError, type AIStreamError } from "../../protocol/error.ts";
import { getRetryAfterMs } from "../../utils/backoff.ts";
import { tryParse } from "../../utils/json.ts";
import { parseErrorBody } from "./error-body.ts";

const QUOTA_EXHAUSTED_CODES = /insufficient_quota|enforced_spend_limit_reached|PerDay|\b3036\b/;
const DAILY_LIMIT_MESSAGE = /per[ -]day|daily (quota|limit)/i;
const RATE_LIMIT_CODES = /rate_limit|RESOURCE_EXHAUSTED|\b(429|3040)\b/;
const TRANSIENT_CODES = /overloaded|server_error|api_error|timeout|unavailable|\b(408|409|5\d\d|3007)\b/i;
const CONTEXT_LENGTH_CODES = /context_length_exceeded|exceed_context_size_error|\b5021\b/;
const CONTEXT_LENGTH_MESSAGES = [
  /exceeds? (the )?(available |model's )?context (window|limit|size|length)/i,
  /(prompt|input) is too long/i,
  /input token count.{0,40}exceeds the maximum/i,
  /context window limit|maximum (context|prompt) length|longer than the maximum model length/i,
  /context length of only|reduce the length of the messages/i,
];
const FILE_MESSAGE =
  /image|\bfiles?\b|file_|_file|pdf|document|mime|media.type|\bvision|multi-?modal|too large|content\[\]\.type/i;

const INVALID_REQUEST_STATUSES = [400, 415, 422];
const MAX_ERROR_BODY_BYTES = 65_536;
const ERROR_BODY_TIMEOUT_MS = 3000;

/** The end of every `context_length` error's message. `withContextWindow` removes it once it has done what it can. */
export const CONTEXT_ADVICE = " On the server, withContextWindow() leaves out the oldest turns.";

/** Returns a `context_length` error if the message or the codes say that the chat is too long for the model. */
export function detectContextLengthError(message: string, codes: string, cause?: unknown): AIStreamError | undefined {
  const isTooLong =
    CONTEXT_LENGTH_CODES.test(codes) || CONTEXT_LENGTH_MESSAGES.some((pattern) => pattern.test(message));
  if (!isTooLong) return undefined;
  const reason = message.replace(/\.$/, "");
  const explanation = `The chat is too long for the model (${reason}).${CONTEXT_ADVICE}`;
  return createError("context_length", explanation, { status: 400, cause });
}

/** Whether a provider's error blames a file in the request, as opposed to the API key, the quota or an outage. */
export function isFileError(message: string, status = 400): boolean {
  if (status === 413) return true;
  // llama.cpp answers with 500 for input that a model does not support.
  const blamesRequest =
    INVALID_REQUEST_STATUSES.includes(status) || (status === 500 && message.includes("not supported"));
  // A pointer to the provider's documentation must not count as the word "document".
  return blamesRequest && FILE_MESSAGE.test(message.replace(/documentation/gi, ""));
}

/** Converts any provider's error: either an event in a stream, or the body of a failed `response`. */
export function toProviderError(body: unknown, response?: Response): AIStreamError {
  const parsed = parseErrorBody(body);
  const message = parsed.message || getFallbackMessage(response);
  // An HTTP status is more reliable than the codes in the body.
  const statusOrCodes = response ? String(response.status) : parsed.codes;
  const isThrottled = RATE_LIMIT_CODES.test(statusOrCodes);

  // A limit on tokens per minute can be worded like a limit on the context.
  const contextLengthError = isThrottled ? undefined : detectContextLengthError(message, parsed.codes);
  if (contextLengthError) return contextLengthError;

  const retryAfterMs = response && getRetryAfterMs(response.headers);
  // A daily limit that comes with a Retry-After header is a rolling one, so waiting does help.
  const isDailyLimit = isThrottled && !retryAfterMs && DAILY_LIMIT_MESSAGE.test(parsed.message);
  const isQuotaExhausted = isDailyLimit || QUOTA_EXHAUSTED_CODES.test(parsed.codes);
  const isRateLimited = isThrottled && !isQuotaExhausted;

  const blamesFile = isFileError(`${parsed.message} ${parsed.codes}`, response?.status);
  const wasFileRefused = blamesFile && response !== undefined;
  const isTransient = TRANSIENT_CODES.test(statusOrCodes) && !isQuotaExhausted && !wasFileRefused;
  const shouldRetryHeader = response?.headers.get("x-should-retry");

  return createError(isRateLimited ? "rate_limited" : "provider", message, {
    // The provider's own status is never passed on: its 401 does not mean that the user is signed out.
    status: isRateLimited ? 429 : 502,
    retryable: shouldRetryHeader ? shouldRetryHeader === "true" : isRateLimited || isTransient,
    retryAfterMs: isQuotaExhausted ? undefined : (retryAfterMs ?? parsed.retryDelayMs),
    about: blamesFile ? "file" : undefined,
  });
}

function getFallbackMessage(response: Response | undefined): string {
  return response ? `The provider answered with HTTP ${response.status}.` : "The provider reported an error.";
}

/** Reads the body of a failed response, within limits on its size and on the wait, and converts it to an error. */
export async function readResponseError(response: Response, signal: AbortSignal): Promise<AIStreamError> {
  const decoder = new TextDecoder();
  const deadline = Date.now() + ERROR_BODY_TIMEOUT_MS;
  let text = "";
  try {
    for await (const chunk of readChunks(response.body, signal, () => ERROR_BODY_TIMEOUT_MS)) {
      text += decoder.decode(chunk.subarray(0, MAX_ERROR_BODY_BYTES), { stream: true });
      if (text.length >= MAX_ERROR_BODY_BYTES || Date.now() > deadline) break;
    }
  } catch {
    // The status is enough to classify the error without its body.
  }
  return toProviderError(tryParse(text) ?? text.trim(), response);
}

// Turns whatever an app's code throws (a model, a hook or a store) into an `AIStreamError` that is fit for the browser,
// and keeps the original for the server's `onError` and its log.
import { AIStreamError, createError, getErrorMessage, type AIStreamErrorCode } from "../protocol/error.ts";
import type { MaybePromise } from "../protocol/events.ts";
import { getRetryAfterMs } from "../utils/backoff.ts";
import { withDeadline } from "../utils/timeout.ts";
import { detectContextLengthError, isFileError } from "./parsers/provider-error.ts";
import { redact } from "./redact.ts";

/** The vendors' SDKs throw errors with a `status` and `headers`, and sockets throw errors with a `code`. */
type ThrownFields = { status?: unknown; headers?: unknown; code?: unknown; cause?: ThrownFields };

/** What the browser is told in place of an error that may reveal details of the server. */
export const HIDDEN_MESSAGE = "Something went wrong on the server.";

const HOOK_TIMEOUT_MS = 30_000;
const STORE_TIMEOUT_MS = 5000;
const MAX_LOG_LENGTH = 10_000;
const TRANSIENT_CLIENT_STATUSES = [408, 409, 429];
/** Matches the codes of Node's and undici's network errors, and the class names of the SDKs' connection errors. */
const CONNECTION_ERROR = /\b(ECONN|ETIMEDOUT|EPIPE|ENOTFOUND|EAI_AGAIN|E\w+UNREACH|UND_ERR_|(API)?Connection)/;

/** The errors that were created here only to wrap their `cause`. */
const wrapperErrors = new WeakSet<AIStreamError>();

function markAsWrapper(error: AIStreamError): AIStreamError {
  wrapperErrors.add(error);
  return error;
}

/** Returns what was originally thrown, if `error` only wraps it, and otherwise `error` itself. */
export function getOriginalError(error: AIStreamError): unknown {
  return wrapperErrors.has(error) ? error.cause : error;
}

/** Converts whatever a model threw, and works out its code and whether a retry can help. Never throws. */
export function toModelError(cause: unknown): AIStreamError {
  try {
    return cause instanceof AIStreamError ? cause : markAsWrapper(classifyModelError(cause));
  } catch {
    // Inspecting the value can throw, if it has a getter or is a revoked proxy.
    return markAsWrapper(createError("internal", getErrorMessage(cause), { cause }));
  }
}

function classifyModelError(cause: unknown): AIStreamError {
  const fields: ThrownFields = Object(cause);
  const { code, headers } = fields;
  const status = typeof fields.status === "number" ? fields.status : undefined;
  const message = getErrorMessage(cause);
  // An SDK wraps the error of `fetch`, which in turn wraps that of the socket.
  const codes = [code, fields.cause?.code, fields.cause?.cause?.code, fields.constructor?.name].join(" ");

  // A limit on tokens per minute can be worded like a limit on the context.
  const contextLengthError = status === 429 ? undefined : detectContextLengthError(message, codes, cause);
  if (contextLengthError) return contextLengthError;

  const isConnectionError = CONNECTION_ERROR.test(codes);
  const isQuotaExhausted = code === "insufficient_quota";
  const isRateLimited = status === 429 && !isQuotaExhausted;
  const isTransient = status !== undefined && (status >= 500 || TRANSIENT_CLIENT_STATUSES.includes(status));

  let errorCode: AIStreamErrorCode = "internal";
  if (isRateLimited) errorCode = "rate_limited";
  else if (isConnectionError || status !== undefined) errorCode = "provider";

  // A failure to connect to a host with several addresses has a code but no message.
  return createError(errorCode, message || codes.trim(), {
    // Clients of version 0.1 expect a 500 for anything that a model throws, so a rate limit must not become a 429.
    status: isRateLimited ? 500 : undefined,
    cause,
    about: status !== undefined && isFileError(message, status) ? "file" : undefined,
    retryable: isConnectionError || (isTransient && !isQuotaExhausted),
    retryAfterMs: headers instanceof Headers ? getRetryAfterMs(headers) : undefined,
  });
}

/** Hides the failure of a hook or a store behind a generic message. An `AIStreamError` is meant to be seen, and is kept. */
export function toHiddenError(cause: unknown, code: "internal" | "storage" = "internal"): AIStreamError {
  if (isAIStreamError(cause)) return cause;
  const options = code === "storage" ? { cause, status: 503, retryable: true } : { cause };
  return markAsWrapper(createError(code, HIDDEN_MESSAGE, options));
}

function isAIStreamError(value: unknown): value is AIStreamError {
  try {
    return value instanceof AIStreamError;
  } catch {
    // `instanceof` throws for a revoked proxy.
    return false;
  }
}

/** Calls one of the app's hooks with a timeout, or with `"storage"` one of its stores. A failure is hidden from the browser. */
export async function callHook<R>(hook: () => MaybePromise<R>, code?: "storage"): Promise<R> {
  try {
    if (code === "storage") return await withDeadline(STORE_TIMEOUT_MS, "The store", hook);
    return await withDeadline(HOOK_TIMEOUT_MS, "A hook", hook);
  } catch (thrown) {
    throw toHiddenError(thrown, code);
  }
}

/** Returns the id of the user who made a request, or `null` or `undefined` if nobody is signed in. */
export type OwnerResolver = (request: Request) => MaybePromise<string | number | null | undefined>;

/** Returns the id of the request's user, or "" if the app has no resolver. Throws a 401 if nobody is signed in. */
export async function resolveOwner(owner: OwnerResolver | undefined, request: Request): Promise<string> {
  if (!owner) return "";
  const id: unknown = await callHook(() => owner(request));
  if (typeof id === "string" && id !== "") return id;
  // Parsing a missing id gives NaN, which all signed-out users would share if it were accepted.
  if (Number.isFinite(id)) return String(id);
  throw createError("unauthorized", "Sign in to continue.", { status: 401 });
}

/** Logs an error as redacted text. The object itself is never logged, because its fields may hold a request's headers. */
export function logError(error: unknown): void {
  console.error(`[octet-chat] ${redact(describeError(error).slice(0, MAX_LOG_LENGTH))}`);
}

function describeError(error: unknown): string {
  try {
    const { stack, cause }: Partial<Error> = Object(error);
    const description = typeof stack === "string" ? stack : getErrorMessage(error);
    return cause === undefined ? description : `${description}\nCaused by: ${getErrorMessage(cause)}`;
  } catch {
    // Reading its fields threw, and `getErrorMessage` never does.
    return getErrorMessage(error);
  }
}

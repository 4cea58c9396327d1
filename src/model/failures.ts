import { contextLengthError, isAboutAFile } from "./parsers/provider-error.ts";
import { AIStreamError, createError, getErrorMessage } from "../protocol/error.ts";
import type { MaybePromise } from "../protocol/events.ts";
import { getRetryAfterMs } from "../utils/backoff.ts";
import { withDeadline } from "../utils/timeout.ts";
import { redact } from "./redact.ts";

const standIns = new WeakSet<AIStreamError>();

function standIn(error: AIStreamError): AIStreamError {
  standIns.add(error);
  return error;
}

/** What was really thrown, where `error` only stands in for it. */
export function getOriginalError(error: AIStreamError): unknown {
  return standIns.has(error) ? error.cause : error;
}

type Thrown = { status?: unknown; headers?: unknown; code?: unknown; cause?: Thrown };

/** Types what a model threw. The vendors' SDKs throw errors with a `status`, and sockets errors with a `code`. */
export function toModelError(cause: unknown): AIStreamError {
  try {
    return cause instanceof AIStreamError ? cause : typedFailure(cause);
  } catch {
    // Even reading it throws, as with a getter or a revoked proxy.
    return standIn(createError("internal", getErrorMessage(cause), { cause }));
  }
}

function typedFailure(cause: unknown): AIStreamError {
  const { status, headers, code, cause: inner }: Thrown = Object(cause);
  const codes = [code, inner?.code, inner?.cause?.code, Object(cause).constructor?.name].join(" ");
  const tooLong = status !== 429 && contextLengthError(getErrorMessage(cause), codes, cause);
  if (tooLong) return standIn(tooLong);
  const unreachable = /\b(ECONN|ETIMEDOUT|EPIPE|ENOTFOUND|EAI_AGAIN|E\w+UNREACH|UND_ERR_|(API)?Connection)/.test(codes);
  const passing = typeof status === "number" && ([408, 409, 429].includes(status) || status > 499);
  const limited = status === 429 && code !== "insufficient_quota";
  const kind = limited ? "rate_limited" : unreachable || typeof status === "number" ? "provider" : "internal";
  return standIn(
    // A failed connection to several addresses has a code and no message.
    createError(kind, getErrorMessage(cause) || codes.trim(), {
      // As for anything else that a model throws: clients of the first release see a 500.
      ...(limited && { status: 500 }),
      cause,
      about: typeof status === "number" && isAboutAFile(getErrorMessage(cause), status) ? "file" : undefined,
      retryable: unreachable || (passing && code !== "insufficient_quota"),
      retryAfterMs: headers instanceof Headers ? getRetryAfterMs(headers) : undefined,
    }),
  );
}

export const HIDDEN_MESSAGE = "Something went wrong on the server.";

/** Hides a failure of a hook or a store behind a generic message. An `AIStreamError` was meant to be seen. */
export function toHiddenError(cause: unknown, code: "internal" | "storage" = "internal"): AIStreamError {
  // Not instanceof, which throws for a revoked proxy.
  if (toModelError(cause) === cause) return cause as AIStreamError;
  const options = code === "storage" ? { cause, status: 503, retryable: true } : { cause };
  return standIn(createError(code, HIDDEN_MESSAGE, options));
}

const HOOK_LIMIT_MS = 30_000;
const STORE_LIMIT_MS = 5000;

/** Calls a hook or a store of the app's, with a bound on the wait. Its failure is hidden from the browser. */
export async function callHook<R>(hook: () => MaybePromise<R>, code?: "storage"): Promise<R> {
  try {
    return await (code ? withDeadline(STORE_LIMIT_MS, "The store", hook) : withDeadline(HOOK_LIMIT_MS, "A hook", hook));
  } catch (thrown) {
    throw toHiddenError(thrown, code);
  }
}

/** Says who made a request. Nothing means that nobody is signed in. */
export type OwnerResolver = (request: Request) => MaybePromise<string | number | null | undefined>;

export async function resolveOwner(owner: OwnerResolver | undefined, request: Request): Promise<string> {
  if (!owner) return "";
  const id: unknown = await callHook(() => owner(request));
  // Not NaN, which is what parsing a missing id gives: all who are signed out would share it.
  if (Number.isFinite(id) || (id && typeof id === "string")) return String(id);
  throw createError("unauthorized", "Sign in to continue.", { status: 401 });
}

/** Logs text and never the error itself, whose fields may hold a request's headers. */
export function logError(error: unknown): void {
  let text = getErrorMessage(error);
  try {
    const { stack, cause }: Partial<Error> = Object(error);
    text =
      (typeof stack === "string" ? stack : text) +
      (cause === undefined ? "" : `\nCaused by: ${getErrorMessage(cause)}`);
  } catch {
    // Its message is all that can be read of it.
  }
  console.error(`[octet-chat] ${redact(text.slice(0, 10_000))}`);
}

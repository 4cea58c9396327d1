import { contextLengthError, isAboutAFile } from "../dialects/provider-error.ts";
import { AIStreamError, messageOf } from "../protocol/error.ts";
import type { MaybePromise } from "../protocol/events.ts";
import { retryAfterMs } from "../protocol/waiting.ts";
import { redact } from "./redact.ts";

const standIns = new WeakSet<AIStreamError>();

function standIn(error: AIStreamError): AIStreamError {
  standIns.add(error);
  return error;
}

/** What was really thrown, where `error` only stands in for it. */
export function realError(error: AIStreamError): unknown {
  return standIns.has(error) ? error.cause : error;
}

type Thrown = { status?: unknown; headers?: unknown; code?: unknown; cause?: Thrown };

/** Types what a model threw. The vendors' SDKs throw errors with a `status`, and sockets errors with a `code`. */
export function modelFailure(cause: unknown): AIStreamError {
  if (cause instanceof AIStreamError) return cause;
  const { status, headers, code, cause: inner }: Thrown = Object(cause);
  const codes = [code, inner?.code, inner?.cause?.code, Object(cause).constructor?.name].join(" ");
  const tooLong = status !== 429 && contextLengthError(messageOf(cause), codes, cause);
  if (tooLong) return standIn(tooLong);
  const unreachable = /\b(ECONN|ETIMEDOUT|EPIPE|ENOTFOUND|EAI_AGAIN|E\w+UNREACH|UND_ERR_|(API)?Connection)/.test(codes);
  const passing = typeof status === "number" && ([408, 409, 429].includes(status) || status > 499);
  const limited = status === 429 && code !== "insufficient_quota";
  const kind = limited ? "rate_limited" : unreachable || typeof status === "number" ? "provider" : "internal";
  return standIn(
    // A failed connection to several addresses has a code and no message.
    new AIStreamError(kind, messageOf(cause) || codes.trim(), {
      ...(limited && { status: 500 }),
      cause,
      about: typeof status === "number" && isAboutAFile(messageOf(cause), status) ? "file" : undefined,
      retryable: unreachable || (passing && code !== "insufficient_quota"),
      retryAfterMs: headers instanceof Headers ? retryAfterMs(headers) : undefined,
    }),
  );
}

/** Hides a failure of a hook or a store behind a generic message. An `AIStreamError` was meant to be seen. */
export function hiddenFailure(cause: unknown, code: "internal" | "storage" = "internal"): AIStreamError {
  if (cause instanceof AIStreamError) return cause;
  const options = code === "storage" ? { cause, status: 503, retryable: true } : { cause };
  return standIn(new AIStreamError(code, "Something went wrong on the server.", options));
}

export async function callHook<R>(hook: () => MaybePromise<R>, code?: "storage"): Promise<R> {
  try {
    return await hook();
  } catch (thrown) {
    throw hiddenFailure(thrown, code);
  }
}

/** Says who made a request. Nothing means that nobody is signed in. */
export type Owner = (request: Request) => MaybePromise<string | number | null | undefined>;

export async function ownerOf(owner: Owner | undefined, request: Request): Promise<string> {
  if (!owner) return "";
  const id: unknown = await callHook(() => owner(request));
  if (typeof id === "number" || (id && typeof id === "string")) return `${id}`;
  throw new AIStreamError("unauthorized", "Sign in to continue.", { status: 401 });
}

/** Logs text and never the error itself, whose fields may hold a request's headers. */
export function logError(error: unknown): void {
  const { stack, cause }: Partial<Error> = Object(error);
  const because = cause === undefined ? "" : `\nCaused by: ${messageOf(cause)}`;
  console.error(`[octet-chat] ${redact((stack ?? messageOf(error)) + because)}`);
}

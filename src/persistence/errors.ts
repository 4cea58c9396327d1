// The errors that saving reports, and which failures are worth a retry.
import type { Operation, RejectionReason } from "../message/operations.ts";
import { WRONG_SCOPE_STATUS } from "../message/sync-protocol.ts";
import { AIStreamError, createError, getErrorMessage, type AIStreamErrorJSON } from "../protocol/error.ts";

/** After this long an operation is no longer sent, since the user would not expect it any more. */
export const MAX_OPERATION_AGE_MS: number = 7 * 86_400_000;

/** Signing in again, or waiting, can make these succeed. */
const RETRIED_STATUSES = new Set([401, 403, 408, WRONG_SCOPE_STATUS, 429]);

const UNREACHABLE_CODES = new Set(["network", "timeout", "truncated", "storage", "unauthorized"]);

/** A 0.2.0 server refuses a pull or a push by the call's name, and a turn by the fields that it lacks. */
const OLD_SERVER_REFUSAL = /^`(history\.do|\$chat\.removed)` must be/;

export function createStorageError(verb: "opened" | "saved", cause: unknown): AIStreamError {
  const reason = isOldServer(cause) ? "The server runs an older version of octet-chat." : getErrorMessage(cause);
  return createError("storage", `This chat could not be ${verb}. ${reason}`, { cause });
}

function isOldServer(thrown: unknown): boolean {
  const { status, message = "" }: Partial<AIStreamErrorJSON> = Object(thrown);
  return status === 400 && OLD_SERVER_REFUSAL.test(message);
}

/**
 * Whether a turn's request failed on its way to being stored, so that it should be sent again by itself. A failure of the
 * model, a budget or a rate limit is the answer's own error, and waits for Retry.
 */
export function isUnreachable(error: AIStreamErrorJSON | undefined): boolean {
  if (!error) return false;
  if (error.code === "http") return error.retryable;
  return UNREACHABLE_CODES.has(error.code) || isOldServer(error);
}

export function isWrongScope(thrown: unknown): boolean {
  return thrown instanceof AIStreamError && thrown.status === WRONG_SCOPE_STATUS && thrown.code === "unauthorized";
}

/** Whether a server has refused a push for good, so that sending it again is pointless. */
export function isFinalRefusal(thrown: unknown): thrown is AIStreamError {
  if (!(thrown instanceof AIStreamError) || thrown.status === undefined || isOldServer(thrown)) return false;
  if (thrown.status === WRONG_SCOPE_STATUS) return !isWrongScope(thrown);
  return thrown.status >= 400 && thrown.status < 500 && !RETRIED_STATUSES.has(thrown.status);
}

/** A page can reject its own operations too. */
export type PageRejectionReason = RejectionReason | "expired" | "other user";

const REASONS: Partial<Record<PageRejectionReason, string>> = {
  deleted: "This chat was deleted, so your message was not sent.",
  missing: "This chat was changed in another tab or device, so your message was not sent.",
  expired: "Your message could not be sent for 7 days.",
  "other user": "Your message was not sent, because another user has signed in.",
};

/** Returns what to tell the user of a rejected operation, or undefined if its loss is evident or harmless. */
export function describeRejection(operation: Operation, reason: PageRejectionReason): AIStreamError | undefined {
  let message: string | undefined;
  if (operation.type === "send" || operation.type === "edit") {
    message = REASONS[reason] ?? REASONS.missing;
  } else if (operation.type === "unqueue" && reason === "taken") {
    message = "That message had already been sent.";
  } else if (operation.type === "setMessages" && reason === "changed") {
    message = "Your change was not saved, because this chat was changed in another tab or device.";
  }
  return message === undefined ? undefined : createError("storage", message, { forUser: true });
}

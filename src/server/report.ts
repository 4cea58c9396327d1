import { HIDDEN_MESSAGE, logError, getOriginalError } from "../model/failures.ts";
import { redactMessage } from "../model/redact.ts";
import { createError, getErrorMessage, type AIStreamError } from "../protocol/error.ts";
import { TIMED_OUT, raceTimeout } from "../utils/timeout.ts";
import type { BackgroundTasks } from "./background.ts";
import type { ServerOptions } from "./options.ts";

/** Passes an error to the app's `onError`, and resolves with a copy that is safe to send to the client. Never rejects. */
export type ErrorReporter = (error: AIStreamError) => Promise<AIStreamError>;

const ON_ERROR_TIMEOUT_MS = 3000;

/** Copies only the known fields and validates each, because an app can create an error with anything in them. */
function toClientError(
  error: AIStreamError,
  { message, forUser }: { message: string; forUser: boolean },
): AIStreamError {
  const { code, retryable, status, retryAfterMs, about } = error;
  return createError(typeof code === "string" ? code : "internal", message, {
    retryable: retryable === true,
    status: Number.isInteger(status) ? status : undefined,
    retryAfterMs: Number.isFinite(retryAfterMs) ? retryAfterMs : undefined,
    about: about === "file" ? about : undefined,
    forUser: forUser ? true : undefined,
  });
}

/**
 * Creates the error reporter of one request. The client gets the message that `onError` returns, or else the error's
 * own message with API keys redacted. If `onError` throws or times out, the client gets a generic message, because the
 * hook may exist to hide this very error.
 */
export function createErrorReporter(
  onError: ServerOptions["onError"],
  request: Request,
  background: BackgroundTasks,
): ErrorReporter {
  const handleError = onError ?? logError;

  async function callOnError(error: AIStreamError): Promise<string | void> {
    try {
      return await handleError(getOriginalError(error), request);
    } catch (thrown) {
      logError(thrown);
      return HIDDEN_MESSAGE;
    }
  }

  return async (error) => {
    const hookCall = callOnError(error);
    background.add(hookCall);
    const appMessage = await raceTimeout(hookCall, ON_ERROR_TIMEOUT_MS);
    if (appMessage === TIMED_OUT || appMessage === HIDDEN_MESSAGE) {
      return toClientError(error, { message: HIDDEN_MESSAGE, forUser: false });
    }
    if (typeof appMessage === "string") return toClientError(error, { message: appMessage, forUser: true });
    return toClientError(error, { message: redactMessage(getErrorMessage(error)), forUser: error.forUser === true });
  };
}

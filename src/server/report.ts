import { TIMED_OUT, raceTimeout } from "../utils/timeout.ts";
import { HIDDEN_MESSAGE, logError, getOriginalError } from "../model/failures.ts";
import { redactMessage } from "../model/redact.ts";
import { createError, getErrorMessage, type AIStreamError } from "../protocol/error.ts";
import type { BackgroundTasks } from "./background.ts";
import type { ServerOptions } from "./options.ts";

/** Tells the app of a failure, and returns what the browser may hear of it. Never rejects. */
export type ErrorReporter = (error: AIStreamError) => Promise<AIStreamError>;

const ON_ERROR_WAIT_MS = 3000;

/** The app may have made the error, with anything in its fields. */
function forTheWire(
  { code, retryable, status, retryAfterMs, about }: AIStreamError,
  message: string,
  isChosen?: boolean,
): AIStreamError {
  return createError(typeof code === "string" ? code : "internal", message, {
    retryable: retryable === true,
    status: Number.isInteger(status) ? status : undefined,
    retryAfterMs: Number.isFinite(retryAfterMs) ? retryAfterMs : undefined,
    about: about === "file" ? about : undefined,
    forUser: isChosen || undefined,
  });
}

export function createErrorReporter(
  onError: ServerOptions["onError"],
  request: Request,
  background: BackgroundTasks,
): ErrorReporter {
  return async (error) => {
    const told = (async () => (onError ?? logError)(getOriginalError(error), request))().catch((thrown: unknown) => {
      logError(thrown);
      // `onError` may be there to hide this very message.
      return HIDDEN_MESSAGE;
    });
    background.add(told);
    const replacement = await raceTimeout(told, ON_ERROR_WAIT_MS);
    if (replacement === TIMED_OUT) return forTheWire(error, HIDDEN_MESSAGE);
    if (typeof replacement === "string") return forTheWire(error, replacement, replacement !== HIDDEN_MESSAGE);
    return forTheWire(error, redactMessage(getErrorMessage(error)), error.forUser === true);
  };
}

// Turns a failed HTTP response into an `AIStreamError`. The response may come from an octet-chat server, from the app's
// own middleware, from a proxy, or from a route that speaks another protocol.
import { createError, type AIStreamError, type AIStreamErrorCode } from "../protocol/error.ts";
import { getRetryAfterMs } from "../utils/backoff.ts";
import { readFailure, type Failure } from "./http.ts";

const CODES_BY_STATUS: Record<number, AIStreamErrorCode> = {
  400: "bad_request",
  401: "unauthorized",
  403: "unauthorized",
  413: "too_large",
  429: "rate_limited",
};

const REFUSAL_STATUSES = [400, 401, 402, 403, 409, 503];

// What the routes of other chat libraries report when they get a request in octet-chat's format.
const AG_UI_ERROR = /thread_?id/i;
const AI_SDK_ERROR = /"parts"|\.parts\b|reading '(map|some|filter)'/;

export const SET_BACKEND_ADVICE = "set `backend` to aiSDK() or agUI()";

/** Creates the error for a request that was redirected to what is most likely a sign-in page. */
export function createSignInError(): AIStreamError {
  return createError("unauthorized", "The request was redirected. Sign in again.", { status: 401 });
}

/** Reads a response whose status is not 2xx. `backendName` is the name of the `backend` option, if that is set. */
export async function readResponseError(
  response: Response,
  { wasRedirected, backendName }: { wasRedirected: boolean; backendName: string | undefined },
): Promise<AIStreamError> {
  const { status } = response;
  const failure = await readFailure(response);
  const details = {
    status,
    about: failure.about,
    retryable: failure.retryable ?? (status >= 500 || status === 408 || status === 429),
    retryAfterMs: failure.retryAfterMs ?? getRetryAfterMs(response.headers),
  };

  // Only an octet-chat server sends both of these fields.
  if (failure.code && failure.retryable !== undefined) {
    return createError(failure.code, failure.message, { ...details, forUser: failure.forUser });
  }
  // A sign-in page rejects a redirected POST with a status up to 405 (Method Not Allowed).
  if (wasRedirected && status <= 405) return createSignInError();

  const message = failure.message + getAdvice(status, failure, backendName);
  const forUser = isRefusalForUser(status, failure) ? true : undefined;
  return createError(CODES_BY_STATUS[status] ?? "http", message, { ...details, forUser });
}

/** Whether the app refused the request with a message of its own, as `onRequest` can. Such a message is for the user. */
function isRefusalForUser(status: number, { message }: Failure): boolean {
  const isRefusal = REFUSAL_STATUSES.includes(status) || (status >= 420 && status <= 429);
  return isRefusal && !message.startsWith("HTTP ");
}

/** Returns a hint to append to the message if the client's options look wrong, and otherwise "". */
function getAdvice(status: number, { message, text }: Failure, backendName: string | undefined): string {
  if (status === 404) return " (check `url`)";
  const likelyBackend = guessBackend(text);
  if (likelyBackend) return likelyBackend === backendName ? "" : ` (set \`backend: ${likelyBackend}\`)`;
  const isUnexplained = message === "HTTP 422" || message === "HTTP 500";
  return isUnexplained ? ` (if the route speaks another protocol, ${SET_BACKEND_ADVICE})` : "";
}

function guessBackend(body: string): string | undefined {
  if (AG_UI_ERROR.test(body)) return "agUI()";
  if (AI_SDK_ERROR.test(body)) return "aiSDK()";
  return undefined;
}

import { isObject, tryParse } from "../../utils/json.ts";

type ErrorDetail = { error_code?: string; retryDelay?: string; violations?: { quotaId?: string }[] };
/** The fields that one provider or another puts in its error object. */
type ErrorObject = {
  message?: unknown;
  detail?: unknown;
  errorText?: unknown;
  type?: unknown;
  code?: unknown;
  status?: unknown;
  details?: ErrorDetail | (ErrorDetail | null)[];
  metadata?: { raw?: unknown };
};

/** A provider's error in a form that is the same for all providers. */
export type ParsedError = {
  /** The text for people, or "" if there is none. */
  message: string;
  /** Every type, code, status and quota name in the error, separated by spaces, to be searched with a pattern. */
  codes: string;
  /** How long the error asks the caller to wait. */
  retryDelayMs?: number;
};

const MAX_MESSAGE_LENGTH = 1000;
/** How many levels of gateways, each wrapping the error of the next, are unwrapped. */
const MAX_NESTING = 2;

/** Extracts the message, the codes and the retry delay from any provider's error body, given as parsed JSON or as text. */
export function parseErrorBody(body: unknown, nesting = 0): ParsedError {
  const error = findErrorObject(body);
  const details = [error.details ?? []].flat();
  const upstream = nesting < MAX_NESTING ? parseUpstreamError(error, nesting + 1) : undefined;

  const ownMessage = [error.message, error.errorText, error.detail].map(toMessageText).find(Boolean);
  const quotaIds = details.flatMap((detail) => detail?.violations ?? []).map((violation) => violation?.quotaId);
  const codes = [error.type, error.code, error.status, details[0]?.error_code, ...quotaIds, upstream?.codes];
  return {
    message: [ownMessage, upstream?.message].filter(Boolean).join(": ").slice(0, MAX_MESSAGE_LENGTH),
    codes: codes.filter((code) => typeof code !== "object").join(" "),
    retryDelayMs: findRetryDelayMs(details) ?? upstream?.retryDelayMs,
  };
}

/** The error may be the body itself, its `error`, or the first of its `errors`. Gemini also wraps the body in an array. */
function findErrorObject(body: unknown): ErrorObject {
  const root: unknown = Array.isArray(body) ? body[0] : body;
  if (!isObject(root)) return { message: root };
  const firstOfErrors: unknown = Array.isArray(root.errors) ? root.errors[0] : undefined;
  const error = root.error ?? firstOfErrors ?? root;
  // Some servers put only the name of the HTTP status in `error`, and the real cause in `message`.
  return isObject(error) ? error : { message: root.message || error };
}

/** OpenRouter's own message says nothing, and the error of the provider behind it is in `metadata.raw`. */
function parseUpstreamError(error: ErrorObject, nesting: number): ParsedError | undefined {
  const raw = error.metadata?.raw;
  if (!raw) return undefined;
  const body = typeof raw === "string" ? (tryParse(raw) ?? raw) : raw;
  return parseErrorBody(body, nesting);
}

/** Gemini gives the delay in seconds, as in "1.5s". */
function findRetryDelayMs(details: (ErrorDetail | null)[]): number | undefined {
  const retryDelay = details.find((detail) => detail?.retryDelay)?.retryDelay;
  if (!retryDelay) return undefined;
  const seconds = parseFloat(retryDelay);
  return seconds >= 0 ? Math.round(seconds * 1000) : undefined;
}

/** Returns "" for a blank message or an HTML page. Request validators send an object, or a list of `{ loc, msg }`. */
function toMessageText(message: unknown): string {
  if (typeof message === "string") {
    const trimmed = message.trim();
    return trimmed === "" || trimmed.startsWith("<") ? "" : message;
  }
  const issues = isObject(message) ? (message.detail ?? message.message) : message;
  if (Array.isArray(issues)) return issues.filter(isObject).map(formatValidationIssue).join("; ");
  return typeof issues === "string" ? issues : "";
}

function formatValidationIssue({ loc, msg }: Record<string, unknown>): string {
  const path = Array.isArray(loc) ? loc.join(".") : undefined;
  return [path, msg].filter(Boolean).join(": ");
}

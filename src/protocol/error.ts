/** What kind of failure an `AIStreamError` is. */
export type AIStreamErrorCode =
  | "network"
  | "http"
  | "truncated"
  | "timeout"
  | "protocol"
  | "bad_request"
  | "too_large"
  | "unauthorized"
  | "rate_limited"
  | "budget"
  | "context_length"
  | "provider"
  | "storage"
  | "internal";

/** An `AIStreamError` as plain JSON: the form in which it is sent in a response and stored in a message. */
export type AIStreamErrorJSON = {
  code: AIStreamErrorCode;
  message: string;
  retryable: boolean;
  status?: number;
  retryAfterMs?: number;
  about?: "file";
  forUser?: true;
};

/** The optional fields of an `AIStreamError`, and the standard `cause`. */
export type AIStreamErrorOptions = {
  [Name in keyof Omit<AIStreamErrorJSON, "code" | "message">]?: AIStreamErrorJSON[Name] | undefined;
} & { cause?: unknown };

// Errors with these codes are retryable unless their options say otherwise.
const RETRYABLE_CODES: AIStreamErrorCode[] = ["network", "truncated", "timeout", "rate_limited"];

/**
 * Any failure of an answer. Its `message` is safe to show. An error that your own code creates has `forUser` set by
 * default, so `ChatStream` shows its message unchanged.
 */
export class AIStreamError extends Error {
  /** What kind of failure it is. Branch on this, never on the message. */
  declare readonly code: AIStreamErrorCode;
  /** Whether the same request may succeed later. */
  declare readonly retryable: boolean;
  /** The HTTP status of the response that failed, or the one that the server should respond with. */
  declare readonly status?: number;
  /** How long the server or the provider asked the client to wait before retrying. */
  declare readonly retryAfterMs?: number;
  /** Set if a file in the request was refused. A chat then retries without that file. */
  declare readonly about?: "file";
  /** Set if the message is written for the end user, so that `ChatStream` shows it unchanged. */
  declare readonly forUser?: true;

  constructor(code: AIStreamErrorCode, message: string, options: AIStreamErrorOptions = {}) {
    super(message, options);
    this.name = "AIStreamError";
    this.code = code;
    this.retryable = options.retryable ?? RETRYABLE_CODES.includes(code);
    this.status = options.status;
    this.retryAfterMs = options.retryAfterMs;
    if (options.about) this.about = options.about;
    // An explicit `forUser: undefined` turns the default off.
    const forUser = "forUser" in options ? options.forUser : true;
    if (forUser) this.forUser = true;
  }
}

/** Creates an error inside this package. Such messages are for developers, so `forUser` is off by default. */
export function createError(code: AIStreamErrorCode, message: string, options?: AIStreamErrorOptions): AIStreamError {
  return new AIStreamError(code, message, { forUser: undefined, ...options });
}

/** Returns the fields of an error that are sent and stored. The stack and the cause are left out. */
export function errorToJSON(error: AIStreamErrorJSON): AIStreamErrorJSON {
  const { code, message, retryable, status, retryAfterMs, about, forUser } = error;
  return {
    code,
    message,
    retryable,
    ...(status && { status }),
    ...(retryAfterMs !== undefined && { retryAfterMs }),
    ...(about && { about }),
    ...(forUser && { forUser }),
  };
}

/** Returns a message for any thrown value, even one that cannot be converted to a string. */
export function getErrorMessage(thrown: unknown): string {
  try {
    return String((thrown as Error | undefined)?.message ?? thrown);
  } catch {
    return "Something that is not an error was thrown.";
  }
}

/** Returns an `AIStreamError` unchanged, and wraps any other thrown value in one that has this `code`. */
export function toAIStreamError(thrown: unknown, code: AIStreamErrorCode): AIStreamError {
  return thrown instanceof AIStreamError ? thrown : createError(code, getErrorMessage(thrown), { cause: thrown });
}

/** Creates the error for a stream that ended before its final event. */
export function createTruncatedError(cause?: unknown): AIStreamError {
  return createError("truncated", "The answer was truncated before its end.", { cause });
}

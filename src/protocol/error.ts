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

/** An `AIStreamError` as plain JSON: the form that it has on the wire and in a message. */
export type AIStreamErrorJSON = {
  code: AIStreamErrorCode;
  message: string;
  retryable: boolean;
  status?: number;
  retryAfterMs?: number;
  about?: "file";
  forUser?: true;
};

type Details = Omit<AIStreamErrorJSON, "code" | "message">;
export type ErrorOptions = { [Name in keyof Details]?: Details[Name] | undefined } & { cause?: unknown };

/**
 * Any failure of an answer. Its `message` is safe to show. An error that your own code creates has `forUser` set by
 * default, so `ChatStream` shows its message unchanged.
 */
export class AIStreamError extends Error {
  /** What kind of failure it is. Branch on this, never on the message. */
  declare readonly code: AIStreamErrorCode;
  /** Whether the same request may succeed later. */
  declare readonly retryable: boolean;
  /** The HTTP status that carried it, or that the server should answer with. */
  declare readonly status?: number;
  /** How long the server or the provider asked to wait. */
  declare readonly retryAfterMs?: number;
  /** A file of the request was refused, so a chat tries again without it. */
  declare readonly about?: "file";
  /** The app chose these words for its user, so `ChatStream` shows them as they are. */
  declare readonly forUser?: true;

  constructor(code: AIStreamErrorCode, message: string, options: ErrorOptions = {}) {
    super(message, options);
    this.name = "AIStreamError";
    this.code = code;
    this.retryable = options.retryable ?? /^(network|truncated|timeout|rate_limited)$/.test(code);
    this.status = options.status;
    this.retryAfterMs = options.retryAfterMs;
    if (options.about) this.about = options.about;
    const forUser = "forUser" in options ? options.forUser : true;
    if (forUser) this.forUser = true;
  }
}

/** Creates an error of the package's own. Its message is for developers, so `forUser` is off unless it is given. */
export function createError(code: AIStreamErrorCode, message: string, options?: ErrorOptions): AIStreamError {
  return new AIStreamError(code, message, { forUser: undefined, ...options });
}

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

export function getErrorMessage(thrown: unknown): string {
  try {
    return String((thrown as Error | undefined)?.message ?? thrown);
  } catch {
    return "Something that is not an error was thrown.";
  }
}

export function toAIStreamError(thrown: unknown, code: AIStreamErrorCode): AIStreamError {
  return thrown instanceof AIStreamError ? thrown : createError(code, getErrorMessage(thrown), { cause: thrown });
}

export function createTruncatedError(cause?: unknown): AIStreamError {
  return createError("truncated", "The answer was truncated before its end.", { cause });
}

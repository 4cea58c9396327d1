import { AIStreamError as OwnError, type AIStreamErrorCode, type ErrorOptions } from "./error.ts";

/** Any failure of an answer. Its `message` is safe to show, and that of one which your own code makes is shown as it is. */
export class AIStreamError extends OwnError {
  constructor(code: AIStreamErrorCode, message: string, options?: ErrorOptions) {
    super(code, message, { forUser: true, ...options });
  }

  /** The errors that this package makes are of this class too. */
  static override [Symbol.hasInstance](value: unknown): value is AIStreamError {
    return Object.prototype.isPrototypeOf.call((this === AIStreamError ? OwnError : this).prototype, value as object);
  }
}

import type { AIStreamError } from "../protocol/error.ts";

/**
 * Whether an attempt to read an answer failed because of the connection, so that reconnecting may help.
 * Otherwise the failure is the server's final response.
 *
 * @param error What the attempt threw, or `undefined` if its body ended early.
 * @param isResuming Whether the attempt was reading an answer that already exists, as opposed to posting a new one.
 */
export function isConnectionFailure(error: AIStreamError | undefined, isResuming: boolean): boolean {
  if (!error) return true;
  if (!error.status) {
    // An error from the `headers` function has the code "internal". It can have the same cause as the lost connection,
    // as when a token refresh fails offline.
    return error.retryable || (isResuming && error.code === "internal");
  }
  // 410 means that the process that was writing the answer has died.
  if (isResuming) return error.retryable && error.status !== 410;
  // A POST is repeated only after a gateway error. An octet-chat server's own errors have a more specific code.
  return error.code === "http" && error.status >= 502;
}

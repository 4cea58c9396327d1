import { hiddenFailure, logError, realError } from "../models/failures.ts";
import { safeMessage } from "../models/redact.ts";
import { AIStreamError, errorToJSON } from "../protocol/error.ts";
import type { AIStreamServerOptions } from "./options.ts";

/** Tells the app of a failure, and returns what the browser may hear of it. Never rejects. */
export type Report = (error: AIStreamError) => Promise<AIStreamError>;

export function createReport(onError: AIStreamServerOptions["onError"], request: Request): Report {
  return async (error) => {
    let message = safeMessage(error.message);
    try {
      const replacement = await (onError ?? logError)(realError(error), request);
      if (typeof replacement === "string") message = replacement;
    } catch (thrown) {
      logError(thrown);
      // It may have been there to hide this very message.
      message = hiddenFailure(undefined).message;
    }
    return new AIStreamError(error.code, message, errorToJSON(error));
  };
}

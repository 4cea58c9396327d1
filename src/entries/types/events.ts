// The types of the event stream and its errors. Each entry whose signatures use them exports them all.
export type {
  AIStreamError,
  AIStreamErrorCode,
  AIStreamErrorJSON,
  AIStreamErrorOptions,
} from "../../protocol/error.ts";
export type { AIEvent, CompletionUsage, SaveAck } from "../../protocol/events.ts";

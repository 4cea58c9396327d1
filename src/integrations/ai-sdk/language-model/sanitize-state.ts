import { pickStringFields, toArray, type StateSanitizer } from "../../../providers/signatures.ts";
import { isObject } from "../../../utils/json.ts";

/** Reasoning, and the provider options of a text or of a call. Other items are accepted only with the server's signature. */
const UNSIGNED_ITEM_TYPES = new Set<unknown>(["reasoning", "of-text", "of-call"]);

/**
 * Provider options that are safe to take from the browser, because the provider detects a forgery itself. An item's id
 * is not among them: it refers to data that the provider has stored, which may be another user's.
 */
const SAFE_OPTION_FIELDS = [
  "signature",
  "redactedData",
  "redactedContent",
  "thoughtSignature",
  "reasoningEncryptedContent",
  "phase",
];

/** The fields of one of OpenRouter's `reasoning_details`. */
const REASONING_DETAIL_FIELDS = ["type", "format", "id", "text", "summary", "signature", "data"];

/**
 * Reduces an AI SDK model's provider state to what is safe to accept from the browser without the server's signature.
 * Returns `undefined` if nothing is.
 */
export const sanitizeState: StateSanitizer = (item) => {
  if (!UNSIGNED_ITEM_TYPES.has(item.type)) return undefined;
  const sanitized: Record<string, unknown> = pickStringFields(item, "type", "text");
  if (item.first === true) sanitized.first = true;
  if (item.providerOptions) sanitized.providerOptions = sanitizeProviderOptions(item.providerOptions);
  return sanitized;
};

function sanitizeProviderOptions(optionsByProvider: unknown): Record<string, unknown> {
  if (!isObject(optionsByProvider)) return {};
  const entries = Object.entries(optionsByProvider);
  return Object.fromEntries(entries.map(([provider, options]) => [provider, pickSafeOptions(options)]));
}

function pickSafeOptions(options: unknown): Record<string, unknown> {
  const safeOptions: Record<string, unknown> = pickStringFields(options, ...SAFE_OPTION_FIELDS);
  const details = isObject(options) ? toArray(options.reasoning_details) : [];
  if (details.length > 0) {
    safeOptions.reasoning_details = details.map((detail) => pickStringFields(detail, ...REASONING_DETAIL_FIELDS));
  }
  return safeOptions;
}

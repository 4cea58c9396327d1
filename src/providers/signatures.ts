// Provider state (the parts of a reply that a provider wants back, such as reasoning) travels through the browser, where a
// user can forge it, for example to name another user's file. The server therefore signs each item that could grant
// access to something. The signature is stored and sent in a field named `seal`.
import { sign, toCanonicalJSON } from "../utils/hash.ts";
import { createRandomId } from "../utils/random-id.ts";
import type { ProviderState, StateItem } from "./conversation.ts";

/**
 * Copies the fields of an item that are safe to take from anyone: plain text, and values that the provider verifies
 * itself. Returns undefined to drop the item. It is applied to all unsigned items, including those saved by version 0.1.
 */
export type StateSanitizer = (item: StateItem) => StateItem | undefined;

/** Signs state items on their way to the browser, and verifies them when they come back. */
export type StateSigner = {
  /** Returns the item's signature, or undefined if the item is safe without one. */
  sign(item: StateItem): Promise<string | undefined>;
  /** Returns the item unchanged if the signature is valid, and otherwise a sanitized copy or undefined. */
  verify(item: StateItem, signature: unknown): Promise<Pick<ProviderState, "item" | "verified"> | undefined>;
};

const SIGNATURE_LENGTH = 32;

let processSecret: string | undefined;

function getSecret(apiKey: unknown): string {
  if (typeof apiKey === "string" && apiKey) return apiKey;
  // The secret is created on first use, because Cloudflare Workers forbid random values while a module loads.
  processSecret ??= createRandomId();
  return processSecret;
}

/**
 * Creates a signer for one provider's state. It signs with the API key, which all of an app's processes share. If the key
 * is missing or is a function, it uses a random secret, and the signatures are valid only in this process.
 */
export function createStateSigner(provider: string, apiKey: unknown, sanitizeState: StateSanitizer): StateSigner {
  async function computeSignature(item: StateItem): Promise<string> {
    const hmac = await sign(getSecret(apiKey), ["octet-chat state", provider, item]);
    return hmac.slice(0, SIGNATURE_LENGTH);
  }

  function sanitize(item: StateItem): StateItem | undefined {
    // "left_out" is the package's own marker for dropped state, which a provider's sanitizer does not know.
    return item.type === "left_out" ? pickStringFields(item, "type", "only") : sanitizeState(item);
  }

  return {
    async sign(item) {
      const survivesSanitizing = toCanonicalJSON(sanitize(item)) === toCanonicalJSON(item);
      // Calls of built-in tools are always signed, because the provider runs one that comes back without a result.
      const isBuiltInToolCall = String(item.type).endsWith("tool_use");
      return survivesSanitizing && !isBuiltInToolCall ? undefined : computeSignature(item);
    },
    async verify(item, signature) {
      if (typeof signature === "string" && signature === (await computeSignature(item))) {
        return { item, verified: true };
      }
      const sanitized = sanitize(item);
      return sanitized && { item: sanitized };
    },
  };
}

/** Copies the named fields of an untrusted value, and skips those that are not strings. */
export function pickStringFields(value: unknown, ...fields: string[]): Record<string, string> {
  const source: Record<string, unknown> = Object(value);
  const picked: Record<string, string> = {};
  for (const field of fields) {
    const fieldValue = source[field];
    if (typeof fieldValue === "string") picked[field] = fieldValue;
  }
  return picked;
}

/** Returns an untrusted value if it is an array, and otherwise an empty array. */
export function toArray(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

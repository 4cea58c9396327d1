// Hashes and signatures of JSON values. They are stored and sent, so their output must stay the same across versions.
import { isObject } from "./json.ts";
import { toHex } from "./random-id.ts";

const HMAC_SHA_256 = { name: "HMAC", hash: "SHA-256" };
const FNV_OFFSET_BASIS = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

/** Returns JSON with sorted keys, so that equal values give equal text. */
export function toCanonicalJSON(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(toCanonicalJSON).join(",")}]`;
  if (!isObject(value) || value instanceof Date) return JSON.stringify(value) ?? "null";
  const fields = Object.keys(value)
    .filter((key) => value[key] !== undefined)
    .sort()
    .map((key) => `${JSON.stringify(key)}:${toCanonicalJSON(value[key])}`);
  return `{${fields.join(",")}}`;
}

/** Returns the SHA-256 of a value, as hex. Text from users must pass through this before it becomes a key in a store. */
export async function digest(value: unknown): Promise<string> {
  const bytes = new TextEncoder().encode(toCanonicalJSON(value));
  const hash = await crypto.subtle.digest("SHA-256", bytes);
  return toHex(new Uint8Array(hash));
}

/** Returns the HMAC-SHA-256 of a value, as hex. */
export async function sign(secret: string, value: unknown): Promise<string> {
  const utf8 = new TextEncoder();
  const key = await crypto.subtle.importKey("raw", utf8.encode(secret), HMAC_SHA_256, false, ["sign"]);
  const signature = await crypto.subtle.sign("HMAC", key, utf8.encode(toCanonicalJSON(value)));
  return toHex(new Uint8Array(signature));
}

/** Returns a short label for a text: its 32-bit FNV-1a hash in base 36. It is not cryptographically secure. */
export function getShortHash(text: string): string {
  let hash = FNV_OFFSET_BASIS;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), FNV_PRIME);
  return (hash >>> 0).toString(36);
}

import { isObject } from "./json.ts";
import { toHex } from "./random-id.ts";

/** JSON with sorted keys, so that equal values give equal text. */
export function toCanonicalJSON(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(toCanonicalJSON).join()}]`;
  if (!isObject(value) || value instanceof Date) return JSON.stringify(value) ?? "null";
  const keys = Object.keys(value).filter((key) => value[key] !== undefined);
  return `{${keys
    .sort()
    .map((key) => `${JSON.stringify(key)}:${toCanonicalJSON(value[key])}`)
    .join()}}`;
}

/** SHA-256 as hex. Users' text becomes a store key only through this. */
export async function digest(value: unknown): Promise<string> {
  return toHex(new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(toCanonicalJSON(value)))));
}

/** HMAC-SHA-256 of a value, as hex. */
export async function sign(secret: string, value: unknown): Promise<string> {
  const utf8 = new TextEncoder();
  const key = await crypto.subtle.importKey("raw", utf8.encode(secret), { name: "HMAC", hash: "SHA-256" }, false, [
    "sign",
  ]);
  return toHex(new Uint8Array(await crypto.subtle.sign("HMAC", key, utf8.encode(toCanonicalJSON(value)))));
}

/** FNV-1a: a short label for a text, and no secret. */
export function getShortHash(text: string): string {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return (hash >>> 0).toString(36);
}

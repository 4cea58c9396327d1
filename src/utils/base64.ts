// `String.fromCharCode` takes each byte as an argument, and engines limit the number of arguments.
const SLICE_BYTES = 8192;

/** Encodes bytes as base64. */
export function toBase64(bytes: Uint8Array): string {
  let binary = "";
  for (let start = 0; start < bytes.length; start += SLICE_BYTES) {
    binary += String.fromCharCode(...bytes.subarray(start, start + SLICE_BYTES));
  }
  return btoa(binary);
}

/** Decodes base64 that holds UTF-8 text. Throws if it is not valid base64. */
export function base64ToText(base64: string): string {
  const bytes = Uint8Array.from(atob(base64), (char) => char.charCodeAt(0));
  return new TextDecoder().decode(bytes);
}

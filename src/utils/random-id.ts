/** Returns 128 random bits as hex. */
export function createRandomId(): string {
  const bytes = new Uint8Array(16);
  // Some React Native runtimes have no `crypto`.
  const randomBytes = globalThis.crypto?.getRandomValues(bytes) ?? bytes.map(() => Math.random() * 256);
  return toHex(randomBytes);
}

/** Returns two lower-case hex digits for each byte. */
export function toHex(bytes: Uint8Array): string {
  let hex = "";
  for (const byte of bytes) hex += byte.toString(16).padStart(2, "0");
  return hex;
}

/** 128 random bits as hex. Some React Native runtimes have no `crypto`. */
export function createRandomId(): string {
  const bytes = new Uint8Array(16);
  return toHex(globalThis.crypto?.getRandomValues(bytes) ?? bytes.map(() => Math.random() * 256));
}

export function toHex(bytes: Uint8Array): string {
  return bytes.reduce((hex, byte) => hex + (byte + 256).toString(16).slice(1), "");
}

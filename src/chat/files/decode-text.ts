type Wide = "utf-16le" | "utf-16be" | "utf-32le" | "utf-32be";

function wideEncodingOf(bytes: Uint8Array): Wide | undefined {
  const start = String.fromCharCode(...bytes.subarray(0, 4));
  if (start === "\xff\xfe\0\0") return "utf-32le";
  if (start === "\0\0\xfe\xff") return "utf-32be";
  if (start.startsWith("\xff\xfe")) return "utf-16le";
  if (start.startsWith("\xfe\xff")) return "utf-16be";
  // With no mark, UTF-16 shows in the zero halves of its spaces and Latin letters.
  const sample = bytes.subarray(0, 256);
  const zeros = (side: number) => sample.filter((byte, at) => !byte && at % 2 === side).length;
  const only = (side: number) => zeros(side) > 1 + sample.length / 20 && zeros(side) > 9 * zeros(1 - side);
  return only(1) ? "utf-16le" : only(0) ? "utf-16be" : undefined;
}

function decodeWide(bytes: Uint8Array, encoding: Wide): string {
  if (encoding.startsWith("utf-16")) return new TextDecoder(encoding).decode(bytes);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let text = "";
  for (let at = 4; at + 4 <= bytes.length; at += 4) {
    const code = view.getUint32(at, encoding === "utf-32le");
    text += String.fromCodePoint(code > 0x10ffff ? 0xfffd : code);
  }
  return text;
}

// oxlint-disable no-control-regex -- control characters are what tells binary files from text
const BINARY = /\0\0|[\x01-\x08\x0e-\x19]/;
const ISO_2022_JP = /\x1b\$[@B]/;

function isUTF8(bytes: Uint8Array): boolean {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

/** Reads text as people save it, with `\n` for line ends. Returns nothing for bytes that are not text. */
export async function decodeText(bytes: Uint8Array): Promise<string | undefined> {
  const wide = wideEncodingOf(bytes);
  let text = wide ? decodeWide(bytes, wide) : new TextDecoder().decode(bytes);
  if (BINARY.test(text)) return undefined;
  const count = (pattern: RegExp) => text.match(pattern)?.length ?? 0;
  // A stray byte does not make UTF-8 another encoding, and by chance a third of some code pages is valid UTF-8.
  const isMarked = !!wide || (bytes[0] === 0xef && bytes[1] === 0xbb);
  const isLegacy = !isMarked && count(/\ufffd/g) * 4 > count(/[^\0-~]/g) && !isUTF8(bytes);
  if (isLegacy) text = (await import("./code-pages.ts")).decodeLegacyText(bytes);
  else if (!wide && ISO_2022_JP.test(text)) text = new TextDecoder("iso-2022-jp").decode(bytes);
  return text.replace(/\r\n?/g, "\n").replaceAll("\0", "");
}

import { countMatches } from "./count-matches.ts";

type WideEncoding = "utf-16le" | "utf-16be" | "utf-32le" | "utf-32be";

// oxlint-disable no-control-regex -- control characters are what tells binary files from text
const BINARY_CONTENT = /\0\0|[\x01-\x08\x0e-\x19]/;
const ISO_2022_JP_ESCAPE = /\x1b\$[@B]/;

const UTF_16_SAMPLE_BYTES = 256;
const MAX_CODE_POINT = 0x10ffff;
const REPLACEMENT_CHARACTER = 0xfffd;

/**
 * Decodes a text file of unknown encoding, and normalises its line endings to `\n`. Returns undefined if the bytes are
 * not text. Throws if they are text in a legacy code page that cannot be identified.
 */
export async function decodeText(bytes: Uint8Array): Promise<string | undefined> {
  const wideEncoding = detectWideEncoding(bytes);
  let text = wideEncoding ? decodeWide(bytes, wideEncoding) : new TextDecoder().decode(bytes);
  if (BINARY_CONTENT.test(text)) return undefined;
  if (!wideEncoding) {
    if (isLegacyText(bytes, text)) {
      // The detector is large and rarely needed, so it loads on first use.
      const { decodeLegacyText } = await import("./code-pages.ts");
      text = decodeLegacyText(bytes);
    } else if (ISO_2022_JP_ESCAPE.test(text)) {
      text = new TextDecoder("iso-2022-jp").decode(bytes);
    }
  }
  return text.replace(/\r\n?/g, "\n").replaceAll("\0", "");
}

/** Detects UTF-16 and UTF-32 by their byte order marks, and UTF-16 also without one. */
function detectWideEncoding(bytes: Uint8Array): WideEncoding | undefined {
  const start = String.fromCharCode(...bytes.subarray(0, 4));
  if (start === "\xff\xfe\0\0") return "utf-32le";
  if (start === "\0\0\xfe\xff") return "utf-32be";
  if (start.startsWith("\xff\xfe")) return "utf-16le";
  if (start.startsWith("\xfe\xff")) return "utf-16be";

  // In UTF-16, spaces and Latin letters have a zero high byte, so zeros gather at either odd or even offsets.
  const sample = bytes.subarray(0, UTF_16_SAMPLE_BYTES);
  const evenZeros = sample.filter((byte, offset) => byte === 0 && offset % 2 === 0).length;
  const oddZeros = sample.filter((byte, offset) => byte === 0 && offset % 2 === 1).length;
  const minZeros = 1 + sample.length / 20;
  if (oddZeros > minZeros && oddZeros > 9 * evenZeros) return "utf-16le";
  if (evenZeros > minZeros && evenZeros > 9 * oddZeros) return "utf-16be";
  return undefined;
}

function decodeWide(bytes: Uint8Array, encoding: WideEncoding): string {
  if (encoding.startsWith("utf-16")) return new TextDecoder(encoding).decode(bytes);
  // TextDecoder does not support UTF-32. The first four bytes are the byte order mark.
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let text = "";
  for (let offset = 4; offset + 4 <= bytes.length; offset += 4) {
    const codePoint = view.getUint32(offset, encoding === "utf-32le");
    text += String.fromCodePoint(codePoint > MAX_CODE_POINT ? REPLACEMENT_CHARACTER : codePoint);
  }
  return text;
}

/** Whether bytes are in a legacy code page, judging by `utf8Text`, the result of decoding them as UTF-8. */
function isLegacyText(bytes: Uint8Array, utf8Text: string): boolean {
  const hasByteOrderMark = bytes[0] === 0xef && bytes[1] === 0xbb;
  if (hasByteOrderMark) return false;
  // Over a quarter of the non-ASCII characters must be invalid. One stray byte does not make UTF-8 another encoding,
  // and the limit cannot be much higher: by chance, a third of the text in some code pages is valid UTF-8.
  const isOftenInvalid = countMatches(utf8Text, /\ufffd/g) * 4 > countMatches(utf8Text, /[^\0-~]/g);
  // Valid UTF-8 can contain replacement characters of its own.
  return isOftenInvalid && !isValidUTF8(bytes);
}

function isValidUTF8(bytes: Uint8Array): boolean {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

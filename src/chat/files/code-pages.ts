import { analyse } from "chardet";
import { oddityOf } from "./encoding-score.ts";

/** The code pages that are tried, by their names for `TextDecoder`, with the detector's names for them. */
const CODE_PAGES: Record<string, RegExp> = {
  "windows-1252": /1252|8859-1$/,
  "windows-1250": /1250|8859-2$/,
  "iso-8859-2": /1250|8859-2$/,
  "windows-1254": /1254|8859-9/,
  "windows-1257": /1257/,
  "windows-1258": /1258/,
  macintosh: /1252|8859-1$/,
  "windows-1251": /1251/,
  "koi8-u": /KOI8/,
  ibm866: /866/,
  "iso-8859-5": /8859-5/,
  "windows-1253": /1253|8859-7/,
  "iso-8859-7": /1253|8859-7/,
  "windows-1255": /1255|8859-8/,
  "windows-1256": /1256/,
  "iso-8859-6": /8859-6/,
  "windows-874": /874/,
  shift_jis: /Shift_JIS/,
  "euc-jp": /EUC-JP/,
  gb18030: /GB18030/,
  big5: /Big5/,
  "euc-kr": /EUC-KR/,
};

const WESTERN = "windows-1252";
const SAMPLE_BYTES = 32_768;
// The share of odd characters that real text can have, and by how much a rival may be worse and still count.
const MOST_ODDITY = 0.15;
const ODDITY_MARGIN = 0.05;
// By how much the detector must prefer one reading, on its scale of 100.
const CONFIDENCE_MARGIN = 10;
// On less than this, it only guesses.
const TELLING_BYTES = 24;

type Reading = { encoding: string; text: string; oddity: number; confidence: number };

function decode(bytes: Uint8Array, encoding: string): string | undefined {
  try {
    // Without `stream`, Node 20 reads Windows-1252 as Latin-1, and a sample's last character may be cut.
    return new TextDecoder(encoding).decode(bytes, { stream: true });
  } catch {
    // This runtime does not know the code page.
    return undefined;
  }
}

/** The lines that are not plain ASCII. The others say nothing, and in a table they would drown the rest. */
function sampleOf(bytes: Uint8Array): Uint8Array {
  const sample: number[] = [];
  for (let from = 0, at = 0, telling = false; at <= bytes.length && sample.length < SAMPLE_BYTES; at++) {
    telling ||= bytes[at]! > 0x7f;
    if (at < bytes.length && bytes[at] !== 10 && bytes[at] !== 13) continue;
    const line = bytes.subarray(from, at + 1);
    const start = line.length > SAMPLE_BYTES ? Math.max(0, line.findIndex((byte) => byte > 0x7f) - 100) : 0;
    if (telling) for (const byte of line.subarray(start, start + SAMPLE_BYTES)) sample.push(byte);
    [from, telling] = [at + 1, false];
  }
  return Uint8Array.from(sample);
}

/**
 * Reads text that is not Unicode. The detector knows languages, but guesses on short text, so only readings that
 * are spelt like real words are put to it. Throws if no reading stands out.
 */
export function decodeLegacyText(bytes: Uint8Array): string {
  const sample = sampleOf(bytes);
  const guesses = analyse(sample);
  const readings: Reading[] = [];
  for (const [encoding, detected] of Object.entries(CODE_PAGES)) {
    const text = decode(sample, encoding);
    if (!text || readings.some((known) => known.text === text)) continue;
    const confidence = guesses.find(({ name }) => detected.test(name))?.confidence ?? 0;
    readings.push({ encoding, text, confidence, oddity: oddityOf(text, encoding) });
  }
  const limit = Math.min(MOST_ODDITY, Math.min(...readings.map(({ oddity }) => oddity)) + ODDITY_MARGIN);
  const likely = readings
    .filter(({ oddity, encoding }) => oddity <= (encoding === WESTERN ? MOST_ODDITY : limit))
    .sort((a, b) => b.confidence - a.confidence || a.oddity - b.oddity);
  const chosen = choose(likely, sample.length);
  if (chosen) return decode(bytes, chosen.encoding)!;
  const doubt = likely.length
    ? `could be ${likely
        .map(({ encoding }) => encoding)
        .slice(0, 3)
        .join(" or ")}`
    : "is not known";
  throw new Error(`its text encoding ${doubt}. Save it as UTF-8.`);
}

/** The reading that stands out, if any. `likely` has the detector's favourite first. */
function choose(likely: Reading[], sampleBytes: number): Reading | undefined {
  const [best, ...rivals] = likely;
  if (!best) return undefined;
  const leads = (rival: Reading) =>
    sampleBytes >= TELLING_BYTES && best.confidence > rival.confidence + CONFIDENCE_MARGIN;
  // Twins, such as the two Central European pages, differ in a few letters and are one to the detector.
  const isBetterTwin = (rival: Reading) =>
    best.confidence === rival.confidence && !best.oddity && rival.oddity > 0 && rival.encoding !== WESTERN;
  if (rivals.every((rival) => leads(rival) || isBetterTwin(rival))) return best;

  // The most common by far, so it needs no lead, unless another is better spelt. Turkish and Baltic look Icelandic in it.
  const western = likely.find(({ encoding }) => encoding === WESTERN);
  const isDoubtful = western && (western.oddity > 0 || /[ðþý]/i.test(western.text));
  return isDoubtful && likely.some((rival) => rival !== western && !rival.oddity) ? undefined : western;
}

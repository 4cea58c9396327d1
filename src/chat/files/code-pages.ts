import { analyse } from "chardet";
import { getEncodingScore } from "./encoding-score.ts";

/** The code pages to try. Each key is a name for `TextDecoder`, and its pattern matches chardet's names for it. */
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
const MAX_SAMPLE_BYTES = 32_768;
/** A line that is too long for the sample is cut, starting this far before its first non-ASCII byte. */
const CONTEXT_BYTES = 100;
/** The worst encoding score that real text can have. */
const MAX_SCORE = 0.15;
/** A candidate stays in the running if its score is within this much of the best. */
const SCORE_MARGIN = 0.05;
/** How far chardet's confidence, on its scale of 100, must be ahead to decide between two candidates. */
const CONFIDENCE_MARGIN = 10;
/** On a smaller sample, chardet's confidence is only a guess. */
const MIN_RELIABLE_BYTES = 24;
const ICELANDIC_LETTER = /[ðþý]/i;
const LINE_FEED = 10;
const CARRIAGE_RETURN = 13;

/** The sample as decoded in one code page. A lower `score` is better, and so is a higher `confidence`. */
type Candidate = { encoding: string; text: string; score: number; confidence: number };

/**
 * Decodes text that is in a legacy code page, not in Unicode. chardet knows languages but guesses on short text, so it
 * chooses only among the code pages that give plausible spelling. Throws if there is no clear winner.
 */
export function decodeLegacyText(bytes: Uint8Array): string {
  const sample = takeSample(bytes);
  const candidates = findPlausibleCandidates(sample);
  const winner = chooseCandidate(candidates, sample.length);
  if (winner) return decode(bytes, winner.encoding);

  const names = candidates.slice(0, 3).map(({ encoding }) => encoding);
  const problem = names.length > 0 ? `could be ${names.join(" or ")}` : "is not known";
  throw new Error(`its text encoding ${problem}. Save it as UTF-8.`);
}

/** Collects the lines that are not plain ASCII. The others say nothing, and in a large table would outweigh the rest. */
function takeSample(bytes: Uint8Array): Uint8Array {
  const sample: number[] = [];
  let lineStart = 0;
  while (lineStart < bytes.length && sample.length < MAX_SAMPLE_BYTES) {
    const lineEnd = findLineEnd(bytes, lineStart);
    const line = bytes.subarray(lineStart, lineEnd);
    lineStart = lineEnd;
    const firstNonASCII = line.findIndex((byte) => byte > 0x7f);
    if (firstNonASCII === -1) continue;
    const start = line.length > MAX_SAMPLE_BYTES ? Math.max(0, firstNonASCII - CONTEXT_BYTES) : 0;
    for (const byte of line.subarray(start, start + MAX_SAMPLE_BYTES)) sample.push(byte);
  }
  return Uint8Array.from(sample);
}

/** Returns the offset just after the next line break, or the end of the bytes. */
function findLineEnd(bytes: Uint8Array, start: number): number {
  for (let offset = start; offset < bytes.length; offset++) {
    if (bytes[offset] === LINE_FEED || bytes[offset] === CARRIAGE_RETURN) return offset + 1;
  }
  return bytes.length;
}

/** Returns the code pages in which the sample looks like real text, with chardet's favourite first. */
function findPlausibleCandidates(sample: Uint8Array): Candidate[] {
  const guesses = analyse(sample);
  const candidates: Candidate[] = [];
  for (const [encoding, chardetName] of Object.entries(CODE_PAGES)) {
    const text = tryDecode(sample, encoding);
    // Code pages that give the same text are one candidate.
    if (!text || candidates.some((candidate) => candidate.text === text)) continue;
    const confidence = guesses.find(({ name }) => chardetName.test(name))?.confidence ?? 0;
    candidates.push({ encoding, text, confidence, score: getEncodingScore(text, encoding) });
  }
  const bestScore = Math.min(...candidates.map(({ score }) => score));
  const scoreLimit = Math.min(MAX_SCORE, bestScore + SCORE_MARGIN);
  return candidates
    .filter(({ score, encoding }) => score <= (encoding === WESTERN ? MAX_SCORE : scoreLimit))
    .sort((a, b) => b.confidence - a.confidence || a.score - b.score);
}

/** Returns the clear winner, if there is one. `candidates` has chardet's favourite first. */
function chooseCandidate(candidates: Candidate[], sampleBytes: number): Candidate | undefined {
  const [best, ...others] = candidates;
  if (!best) return undefined;
  const leadsInConfidence = (other: Candidate) =>
    sampleBytes >= MIN_RELIABLE_BYTES && best.confidence > other.confidence + CONFIDENCE_MARGIN;
  // chardet cannot separate code pages that differ in only a few letters, such as the two Central European ones.
  const winsTieOnSpelling = (other: Candidate) =>
    best.confidence === other.confidence && best.score === 0 && other.score > 0 && other.encoding !== WESTERN;
  if (others.every((other) => leadsInConfidence(other) || winsTieOnSpelling(other))) return best;

  // Windows-1252 is by far the most common, so it needs no lead, unless it looks doubtful and another candidate is
  // flawless. Icelandic letters are a reason for doubt: Turkish and Baltic text produces them in this code page.
  const western = candidates.find(({ encoding }) => encoding === WESTERN);
  if (!western) return undefined;
  const isDoubtful = western.score > 0 || ICELANDIC_LETTER.test(western.text);
  const hasFlawlessAlternative = candidates.some((other) => other !== western && other.score === 0);
  return isDoubtful && hasFlawlessAlternative ? undefined : western;
}

function decode(bytes: Uint8Array, encoding: string): string {
  // Without `stream`, Node 20 decodes Windows-1252 as Latin-1, and a character cut off by the sample's end is an error.
  return new TextDecoder(encoding).decode(bytes, { stream: true });
}

/** Returns undefined if this runtime does not support the code page. */
function tryDecode(bytes: Uint8Array, encoding: string): string | undefined {
  try {
    return decode(bytes, encoding);
  } catch {
    return undefined;
  }
}

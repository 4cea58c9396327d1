// Text that is decoded in the wrong code page breaks spelling rules in ways that can be seen without a dictionary.
// This file measures that, so that the right code page can be chosen for a text file.
import { countMatches } from "./count-matches.ts";

const NON_ASCII = /[^\0-\x7f]/gu;
/** Replacement characters, C1 controls and private-use characters, which real text does not contain. */
const INVALID_CHARACTER = /[\ufffd\x80-\x9f\p{Co}]/gu;
const INVALID_CHARACTER_WEIGHT = 3;

/** A real word uses only one of these scripts. */
const SCRIPTS = [
  /\p{sc=Latin}/u,
  /\p{sc=Cyrillic}/u,
  /\p{sc=Greek}/u,
  /\p{sc=Hebrew}/u,
  /\p{sc=Arabic}/u,
  /\p{sc=Thai}/u,
];
const WORD = /[\p{L}\p{M}]+/gu;
/** A word that matches one of these is unlikely to be real. */
const MISSPELLINGS = [
  // The case changes inside a word, at a non-ASCII letter.
  /\p{Ll}(?![A-Z])\p{Lu}|(?![a-z])\p{Ll}\p{Lu}|\p{Lu}{2}(?![a-zß])\p{Ll}/u,
  // A run of accented Latin letters with no plain one, or a letter-like symbol before the end of a word.
  /(?:(?![a-zA-Z])\p{sc=Latin}){5}|^(?:(?![a-zA-Z])\p{sc=Latin}){3,}$|[ƒˆªºµ]./u,
  // A mark or soft sign starts a word, a final form is misplaced, or a Thai leading vowel has no consonant.
  /^[\p{M}ьъыЬЪЫ]|[ςךםןףץةى]\p{L}|σ$|[เ-ไ](?![ก-ฮ])/u,
  // A Latin consonant has a combining mark, or six Cyrillic consonants come in a row.
  /[bcdfghjklmnpqstvwxz]\p{M}|[бвгджзклмнпрстфхцчшщ]{6}/iu,
];
/** Symbols that touch a letter, other than the quotes, dashes and units that do so in real text, or three in a row. */
const STRAY_SYMBOL =
  /\p{L}[^\0-~\p{L}\p{M}\s’‘“”„«»‹›–—…°²³®™©´·\xad،؛؟׳״־]|[^\0-~\p{L}\p{M}\s’‘‚“”„«»‹›–—…°¿¡´·•€£\xad،׳״־]\p{L}|\p{L}[‘“”„«»‹›°²³®™©•]\p{L}|[^\0-~\p{L}\p{M}\s]{3}/gu;

// The non-ASCII letters of the languages that each Latin code page serves, with one string for each language.
const WESTERN_ALPHABETS = [
  "àâçèéêëîïôùûüÿœæ",
  "äöüßé",
  "áéíñóúüºª",
  "àáâãçéêíóôõúºª",
  "àèéìòù",
  "àçèéíïòóúü",
  "åäöé",
  "åæøé",
  "áéíóúýþðæö",
  "éèëïöü",
];
const CENTRAL_EUROPEAN_ALPHABETS = ["ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"];
const ALPHABETS: Record<string, string[]> = {
  "windows-1252": WESTERN_ALPHABETS,
  macintosh: WESTERN_ALPHABETS,
  "windows-1250": CENTRAL_EUROPEAN_ALPHABETS,
  "iso-8859-2": CENTRAL_EUROPEAN_ALPHABETS,
  "windows-1254": ["çğıöşüâîûİ"],
  "windows-1257": ["ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž"],
};
/** Lists of names mix languages, so a letter from another alphabet counts for little. */
const FOREIGN_LETTER_WEIGHT = 0.2;

/** A block of two-byte characters. */
type ByteRange = { firstLead: number; lastLead: number; firstTrail: number };

/** The block in which each East Asian code page has its commonly used characters. */
const COMMON_CHARACTERS: Record<string, ByteRange> = {
  shift_jis: { firstLead: 0x81, lastLead: 0x98, firstTrail: 0x40 },
  "euc-jp": { firstLead: 0xa1, lastLead: 0xcf, firstTrail: 0xa1 },
  gb18030: { firstLead: 0xb0, lastLead: 0xd7, firstTrail: 0xa1 },
  big5: { firstLead: 0xa4, lastLead: 0xc6, firstTrail: 0x40 },
  "euc-kr": { firstLead: 0xb0, lastLead: 0xc8, firstTrail: 0xa1 },
};
const RARE_CHARACTER_WEIGHT = 0.5;
const CYRILLIC_OR_GREEK = /[\p{sc=Cyrillic}\p{sc=Greek}]/u;
/** A lone East Asian character in a Latin word is really an accented letter and the byte after it. */
const CHARACTER_IN_LATIN_WORD = /[a-z]\p{Lo}(?![^\0-\x7f])|(?<![^\0-\x7f])\p{Lo}[a-z]/gu;
const LINE_FEED = 10;

/**
 * Scores how implausible `text` is as the result of decoding with `encoding`. The score is the weighted share of its
 * non-ASCII characters that real text would not have there, so 0 is the best.
 */
export function getEncodingScore(text: string, encoding: string): number {
  const commonRange = COMMON_CHARACTERS[encoding];
  const spellingPenalty = commonRange
    ? getEastAsianPenalty(text, encoding, commonRange)
    : countMisspeltCharacters(text) + FOREIGN_LETTER_WEIGHT * countForeignLetters(text, encoding);
  const invalidPenalty = INVALID_CHARACTER_WEIGHT * countMatches(text, INVALID_CHARACTER);
  return (spellingPenalty + invalidPenalty) / Math.max(1, countMatches(text, NON_ASCII));
}

function getEastAsianPenalty(text: string, encoding: string, commonRange: ByteRange): number {
  const commonCharacters = decodeRange(commonRange, encoding);
  // All letters but the Latin ones, in their normal and full-width forms.
  const letters = text.match(/(?![a-zA-Z\uff21-\uff5a])\p{L}/gu) ?? [];
  const rareLetters = letters.filter((letter) => !commonCharacters.has(letter) || CYRILLIC_OR_GREEK.test(letter));
  return RARE_CHARACTER_WEIGHT * rareLetters.length + countMatches(text, CHARACTER_IN_LATIN_WORD);
}

/** Returns every character in a block. */
function decodeRange({ firstLead, lastLead, firstTrail }: ByteRange, encoding: string): Set<string> {
  const bytes: number[] = [];
  for (let lead = firstLead; lead <= lastLead; lead++) {
    // The line feeds keep an invalid pair from running into the next one.
    for (let trail = firstTrail; trail < 0xff; trail++) bytes.push(lead, trail, LINE_FEED);
  }
  return new Set(new TextDecoder(encoding).decode(Uint8Array.from(bytes)));
}

/** Counts the stray symbols, and the non-ASCII letters in words that are unlikely to be real. */
function countMisspeltCharacters(text: string): number {
  let count = countMatches(text, STRAY_SYMBOL);
  for (const [word] of text.matchAll(WORD)) {
    const nonASCIICount = countMatches(word, NON_ASCII);
    if (nonASCIICount === 0) continue;
    const mixesScripts = SCRIPTS.filter((script) => script.test(word)).length > 1;
    if (mixesScripts || MISSPELLINGS.some((pattern) => pattern.test(word))) count += nonASCIICount;
  }
  return count;
}

/** Counts the letters that are missing from the best-fitting alphabet of a Latin code page. */
function countForeignLetters(text: string, encoding: string): number {
  const alphabets = ALPHABETS[encoding];
  if (!alphabets) return 0;
  const letters = text.match(/(?![a-zA-Zµ])\p{L}/gu) ?? [];
  const counts = alphabets.map((alphabet) => {
    const bothCases = alphabet + alphabet.toUpperCase();
    return letters.filter((letter) => !bothCases.includes(letter)).length;
  });
  return Math.min(...counts);
}

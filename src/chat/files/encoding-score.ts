// Text that is read in the wrong code page breaks the rules of spelling in ways that need no dictionary to see.

const BROKEN = /[\ufffd\x80-\x9f\p{Co}]/gu;
const SCRIPTS = [
  /\p{sc=Latin}/u,
  /\p{sc=Cyrillic}/u,
  /\p{sc=Greek}/u,
  /\p{sc=Hebrew}/u,
  /\p{sc=Arabic}/u,
  /\p{sc=Thai}/u,
];
const WORD = /[\p{L}\p{M}]+/gu;
const MISSPELT = [
  /\p{Ll}(?![A-Z])\p{Lu}|(?![a-z])\p{Ll}\p{Lu}|\p{Lu}{2}(?![a-zß])\p{Ll}/u,
  // Accented Latin letters come among plain ones.
  /(?:(?![a-zA-Z])\p{sc=Latin}){5}|^(?:(?![a-zA-Z])\p{sc=Latin}){3,}$|[ƒˆªºµ]./u,
  // Marks and soft signs that begin a word, and final forms inside one.
  /^[\p{M}ьъыЬЪЫ]|[ςךםןףץةى]\p{L}|σ$|[เ-ไ](?![ก-ฮ])/u,
  /[bcdfghjklmnpqstvwxz]\p{M}|[бвгджзклмнпрстфхцчшщ]{6}/iu,
];
// Signs that touch a letter, other than the quotes, dashes and units that do so in real text.
const STRAY_SIGN =
  /\p{L}[^\0-~\p{L}\p{M}\s’‘“”„«»‹›–—…°²³®™©´·\xad،؛؟׳״־]|[^\0-~\p{L}\p{M}\s’‘‚“”„«»‹›–—…°¿¡´·•€£\xad،׳״־]\p{L}|\p{L}[‘“”„«»‹›°²³®™©•]\p{L}|[^\0-~\p{L}\p{M}\s]{3}/gu;

/** The letters beyond ASCII of the languages that each Latin code page is for. */
const WESTERN = [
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
const CENTRAL = ["ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"];
const ALPHABETS: Record<string, string[]> = {
  "windows-1252": WESTERN,
  macintosh: WESTERN,
  "windows-1250": CENTRAL,
  "iso-8859-2": CENTRAL,
  "windows-1254": ["çğıöşüâîûİ"],
  "windows-1257": ["ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž"],
};
// Lists of names mix languages, so a foreign letter counts for little.
const FOREIGN_LETTER = 0.2;

/** The first and last lead byte of the everyday characters of each East Asian code page, and its lowest trail byte. */
const EVERYDAY: Record<string, [number, number, number]> = {
  shift_jis: [0x81, 0x98, 0x40],
  "euc-jp": [0xa1, 0xcf, 0xa1],
  gb18030: [0xb0, 0xd7, 0xa1],
  big5: [0xa4, 0xc6, 0x40],
  "euc-kr": [0xb0, 0xc8, 0xa1],
};

const countOf = (text: string, pattern: RegExp) => text.match(pattern)?.length ?? 0;
const NOT_ASCII = /[^\0-\x7f]/gu;

function rareCharacters(text: string, encoding: string, [first, last, lowestTrail]: [number, number, number]): number {
  const pairs: number[] = [];
  for (let lead = first; lead <= last; lead++)
    for (let trail = lowestTrail; trail < 0xff; trail++) pairs.push(lead, trail, 10);
  const everyday = new Set(new TextDecoder(encoding).decode(Uint8Array.from(pairs)));
  const letters = text.match(/(?![a-zA-Z\uff21-\uff5a])\p{L}/gu) ?? [];
  const rare = letters.filter((letter) => !everyday.has(letter) || /[\p{sc=Cyrillic}\p{sc=Greek}]/u.test(letter));
  // One character inside a Latin word has swallowed an accented letter and its neighbour.
  return rare.length / 2 + countOf(text, /[a-z]\p{Lo}(?![^\0-\x7f])|(?<![^\0-\x7f])\p{Lo}[a-z]/gu);
}

function misspeltLetters(text: string, encoding: string): number {
  let odd = countOf(text, STRAY_SIGN);
  for (const [word] of text.matchAll(WORD)) {
    const letters = countOf(word, NOT_ASCII);
    if (!letters) continue;
    const isMixed = SCRIPTS.filter((script) => script.test(word)).length > 1;
    if (isMixed || MISSPELT.some((pattern) => pattern.test(word))) odd += letters;
  }
  const alphabets = ALPHABETS[encoding];
  if (!alphabets) return odd;
  const letters = text.match(/(?![a-zA-Zµ])\p{L}/gu) ?? [];
  const foreignTo = (alphabet: string) =>
    letters.filter((letter) => !(alphabet + alphabet.toUpperCase()).includes(letter)).length;
  return odd + FOREIGN_LETTER * Math.min(...alphabets.map(foreignTo));
}

/** The share of a reading's characters beyond ASCII that real text would not have there. */
export function oddityOf(text: string, encoding: string): number {
  const everyday = EVERYDAY[encoding];
  const odd = everyday ? rareCharacters(text, encoding, everyday) : misspeltLetters(text, encoding);
  return (odd + 3 * countOf(text, BROKEN)) / Math.max(1, countOf(text, NOT_ASCII));
}

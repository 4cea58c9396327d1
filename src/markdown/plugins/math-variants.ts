// Chromium ignores MathML's `mathvariant` attribute, so `\mathbb{R}` would show as a plain R. This module replaces such
// letters with Unicode's mathematical alphanumeric symbols, such as ℝ.

type Alphabet = {
  /** The code point of the capital A. The 26 capitals are followed by the 26 small letters. */
  capitalA: number;
  /** The code point of the digit 0, if the alphabet has digits. */
  zero?: number;
  /** Letters that Unicode had before it added the alphabet, and that are therefore missing from its range. */
  exceptions?: string;
};

/** The alphabet for each value of `mathvariant`. */
const ALPHABETS = new Map<string | null, Alphabet>([
  ["bold", { capitalA: 0x1d400, zero: 0x1d7ce }],
  ["bold-italic", { capitalA: 0x1d468, zero: 0x1d7ce }],
  ["script", { capitalA: 0x1d49c, exceptions: "ℬℰℱℋℐℒℳℛℯℊℴ" }],
  ["fraktur", { capitalA: 0x1d504, exceptions: "ℭℌℑℜℨ" }],
  ["double-struck", { capitalA: 0x1d538, zero: 0x1d7d8, exceptions: "ℂℍℕℙℚℝℤ" }],
  ["sans-serif", { capitalA: 0x1d5a0, zero: 0x1d7e2 }],
  ["monospace", { capitalA: 0x1d670, zero: 0x1d7f6 }],
]);

const LATIN_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

function convertCharacter(letterOrDigit: string, { capitalA, zero, exceptions }: Alphabet): string {
  const letterIndex = LATIN_LETTERS.indexOf(letterOrDigit);
  const isDigit = letterIndex === -1;
  if (isDigit) return zero ? String.fromCodePoint(zero + Number(letterOrDigit)) : letterOrDigit;
  // NFKC normalisation turns a mathematical letter into its plain form.
  const exception = exceptions?.split("").find((letter) => letter.normalize("NFKC") === letterOrDigit);
  return exception ?? String.fromCodePoint(capitalA + letterIndex);
}

/** Rewrites the letters and digits of each element in `formula` that has a `mathvariant`. */
export function applyMathVariants(formula: Element): void {
  for (const element of formula.querySelectorAll("[mathvariant]")) {
    const alphabet = ALPHABETS.get(element.getAttribute("mathvariant"));
    if (!alphabet || element.firstElementChild) continue;
    element.textContent = element.textContent.replace(/[a-z\d]/gi, (character) =>
      convertCharacter(character, alphabet),
    );
  }
}

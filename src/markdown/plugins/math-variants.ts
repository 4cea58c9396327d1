// Where each alphabet has its A and its 0 among Unicode's mathematical letters.
const ALPHABETS: Record<string, [letters: number, digits?: number]> = {
  bold: [0x1d400, 0x1d7ce],
  "bold-italic": [0x1d468, 0x1d7ce],
  script: [0x1d49c],
  fraktur: [0x1d504],
  "double-struck": [0x1d538, 0x1d7d8],
  "sans-serif": [0x1d5a0, 0x1d7e2],
  monospace: [0x1d670, 0x1d7f6],
};
// The letters that were in Unicode before those alphabets, and are missing from them.
const EARLIER: Record<string, string> = { script: "ℬℰℱℋℐℒℳℛℯℊℴ", fraktur: "ℭℌℑℜℨ", "double-struck": "ℂℍℕℙℚℝℤ" };

function inVariant(char: string, variant: string): string {
  const [letters, digits] = ALPHABETS[variant]!;
  const code = char.charCodeAt(0);
  if (code < 65) return digits ? String.fromCodePoint(digits + code - 48) : char;
  const earlier = EARLIER[variant]?.split("").find((letter) => letter.normalize("NFKC") === char);
  return earlier ?? String.fromCodePoint(letters + code - (code < 97 ? 65 : 71));
}

/** Chromium ignores `mathvariant`, so `\mathbb{R}` must be written as ℝ. */
export function applyVariants(formula: Element): void {
  for (const element of formula.querySelectorAll("[mathvariant]")) {
    const variant = element.getAttribute("mathvariant")!;
    if (!Object.hasOwn(ALPHABETS, variant) || element.firstElementChild) continue;
    element.textContent = element.textContent.replace(/[a-z\d]/gi, (char) => inVariant(char, variant));
  }
}

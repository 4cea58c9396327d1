// Parses links whose text is their own address: `<https://example.com>`, and GFM's bare URLs and email addresses.
// Each function gets `rest`, the text from the scanner's position on, and returns whether it consumed any of it.
import { AUTOLINK, BARE_URL } from "./inline-rules.ts";
import type { InlineScanner } from "./inline-scanner.ts";

const UNFINISHED_AUTOLINK = /^<https?:[^\s>]*$/;
const TRAILING_PUNCTUATION = /[?!.,:;*_~'"\]]/;
const MAX_EMAIL_NAME_LENGTH = 64;
/** Captures the part of an email address before the `@`, at the end of a text. */
const EMAIL_NAME = new RegExp(String.raw`(?:^|[^\w.+/-])([\w.+-]{1,${MAX_EMAIL_NAME_LENGTH}})$`);
const EMAIL_DOMAIN = /^@[\w-]+(?:\.[\w-]+)*\.[a-z]+(?![\w-])/i;

/** Reads a URL or an email address in angle brackets. */
export function tryReadAutolink(scanner: InlineScanner, rest: string): boolean {
  const autolink = AUTOLINK.exec(rest)?.[0];
  if (autolink) {
    const address = autolink.slice(1, -1);
    const href = address.includes(":") ? address : `mailto:${address}`;
    scanner.add({ type: "link", href, children: [address] }, autolink.length);
    return true;
  }
  if (scanner.unfinished && UNFINISHED_AUTOLINK.test(rest)) {
    // Until its `>` arrives, the URL shows as text, without the `<`.
    scanner.add(rest.slice(1), rest.length);
    return true;
  }
  return false;
}

/** As in GFM, punctuation at the end of a bare URL is not part of it. Neither is a `)` that has no `(` in the URL. */
function trimTrailingPunctuation(url: string): string {
  let unmatchedParentheses = url.split(")").length - url.split("(").length;
  let end = url.length;
  while (end > 0) {
    const character = url.charAt(end - 1);
    if (character === ")" && unmatchedParentheses > 0) unmatchedParentheses--;
    else if (!TRAILING_PUNCTUATION.test(character)) break;
    end--;
  }
  return url.slice(0, end);
}

/** Reads a URL that starts with `http://`, `https://` or `www.`. */
export function tryReadBareURL(scanner: InlineScanner, rest: string): boolean {
  if (scanner.isInsideBrackets) return false;
  const match = BARE_URL.exec(rest);
  if (!match) return false;
  const url = trimTrailingPunctuation(match[0]);
  const href = /^www/i.test(url) ? `http://${url}` : url;
  scanner.add({ type: "link", href, children: [url] }, url.length);
  return true;
}

/** Reads an email address at its `@`. The name before that has already been added as text, and is taken back. */
export function tryReadEmail(scanner: InlineScanner, rest: string): boolean {
  const { tokens } = scanner;
  const textBefore = tokens.at(-1);
  if (typeof textBefore !== "string" || scanner.isInsideBrackets) return false;
  // Only the end of the text is searched, with enough to spare that a name that is too long does not match.
  const name = EMAIL_NAME.exec(textBefore.slice(-MAX_EMAIL_NAME_LENGTH - 2))?.[1];
  if (!name) return false;
  const domain = EMAIL_DOMAIN.exec(rest)?.[0];
  if (!domain) return false;

  tokens[tokens.length - 1] = textBefore.slice(0, -name.length);
  const address = name + domain;
  scanner.add({ type: "link", href: `mailto:${address}`, children: [address] }, domain.length);
  return true;
}

const REMOVED = "[redacted]";
const PREFIXED =
  /\b(?:(?:sk|pk|rk|csk|xai|pplx|nvapi)-|(?:sk|gsk|hf|ghp|r8|fw)_|AIza|AKIA|ya29\.|eyJ)[\w*-]{6,}(?:\.[\w-]+)*/g;
const LABELLED =
  /(\bBearer\s+(?=[\w.~+/=-]{8})|[?&]key=|(?:api[_-]?key|token|secret|password)["']?[=:] ?["']?(?=[^\s"'&]{8}))[^\s"'&,]+/gi;
const URL_PASSWORD = /(:\/\/[^\s/:@]{0,256}:)[^\s/@]{1,256}@/g;
const LONG_WORD = /[\w-]{32,}/g;

// Long model names and UUIDs are lower case with dashes, and must stay readable.
const looksRandom = (word: string) =>
  /\d/.test(word) && (/[a-z\d]{32}/i.test(word) || (/[a-z]/.test(word) && (word.match(/[A-Z]/g)?.length ?? 0) > 7));

/** Removes anything shaped like a key. */
export function redact(text: string): string {
  return text
    .replace(PREFIXED, REMOVED)
    .replace(LABELLED, `$1${REMOVED}`)
    .replace(URL_PASSWORD, `$1${REMOVED}@`)
    .replace(LONG_WORD, (word) => (looksRandom(word) ? REMOVED : word));
}

/** A message that may go to the browser: no keys, no stack, and no more than a person would read. */
export function redactMessage(message: string): string {
  return redact(message.slice(0, 4000).replace(/\n[ \t]+at [^]*/, ""));
}

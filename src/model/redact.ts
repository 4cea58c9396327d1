// Removes secrets from error messages before they are logged or sent to the browser. Providers often quote the key that
// they refused.

const PLACEHOLDER = "[redacted]";
const MAX_MESSAGE_LENGTH = 4000;
/** Words in mixed case with at least this many capitals are taken to be random. */
const MIN_CAPITALS_IN_KEY = 8;

/** A key with a vendor's prefix, such as `sk-` or `AIza`, or a JSON Web Token. */
const PREFIXED_KEY =
  /\b(?:(?:sk|pk|rk|csk|xai|pplx|nvapi)-|(?:sk|gsk|hf|ghp|r8|fw)_|AIza|AKIA|ya29\.|eyJ)[\w*-]{6,}(?:\.[\w-]+)*/g;
/** A value after a label such as `Bearer`, `?key=` or `password:`. The group captures the label. */
const LABELLED_SECRET =
  /(\bBearer\s+(?=[\w.~+/=-]{8})|[?&]key=|(?:api[_-]?key|token|secret|password)["']?[=:] ?["']?(?=[^\s"'&]{8}))[^\s"'&,]+/gi;
/** The password in `scheme://user:password@host`. The group captures what precedes it. */
const URL_PASSWORD = /(:\/\/[^\s/:@]{0,256}:)[^\s/@]{1,256}@/g;
const LONG_WORD = /[\w-]{32,}/g;
/** Everything from the first frame of a stack trace onwards. */
const STACK_TRACE = /\n[ \t]+at [^]*/;

/** Replaces anything that looks like a key or a password. */
export function redact(text: string): string {
  return text
    .replace(PREFIXED_KEY, PLACEHOLDER)
    .replace(LABELLED_SECRET, `$1${PLACEHOLDER}`)
    .replace(URL_PASSWORD, `$1${PLACEHOLDER}@`)
    .replace(LONG_WORD, (word) => (looksRandom(word) ? PLACEHOLDER : word));
}

/** Makes a message fit for the browser: no secrets, no stack trace, and no longer than a person would read. */
export function redactMessage(message: string): string {
  return redact(message.slice(0, MAX_MESSAGE_LENGTH).replace(STACK_TRACE, ""));
}

/** Tells keys from long model names and UUIDs, which are in lower case with dashes and must stay readable. */
function looksRandom(word: string): boolean {
  if (!/\d/.test(word)) return false;
  const hasLongUnbrokenRun = /[a-z\d]{32}/i.test(word);
  const capitals = word.replace(/[^A-Z]/g, "");
  const isMixedCase = /[a-z]/.test(word) && capitals.length >= MIN_CAPITALS_IN_KEY;
  return hasLongUnbrokenRun || isMixedCase;
}

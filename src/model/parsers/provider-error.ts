import { readChunks } from "../../protocol/bytes.ts";
import { createError, type AIStreamError } from "../../protocol/error.ts";
import { isObject, tryParse } from "../../utils/json.ts";
import { getRetryAfterMs } from "../../utils/backoff.ts";

type Details = { error_code?: string; retryDelay?: string; violations?: { quotaId?: string }[] };
type ErrorBody = {
  message?: unknown;
  detail?: unknown;
  errorText?: unknown;
  type?: unknown;
  code?: unknown;
  status?: unknown;
  details?: Details | (Details | null)[];
  metadata?: { raw?: unknown };
};

/** What an error says, in words and in the names and codes beside them. */
type Cause = { words: string; names: string; delayMs?: number };

const OUT_OF_CREDIT = /insufficient_quota|enforced_spend_limit_reached|PerDay|\b3036\b/;
const DAILY_LIMIT = /per[ -]day|daily (quota|limit)/i;
const RATE_LIMITED = /rate_limit|RESOURCE_EXHAUSTED|\b(429|3040)\b/;
const PASSING = /overloaded|server_error|api_error|timeout|unavailable|\b(408|409|5\d\d|3007)\b/i;
const TOO_LONG_NAMES = /context_length_exceeded|exceed_context_size_error|\b5021\b/;
const TOO_LONG_WORDS = [
  /exceeds? (the )?(available |model's )?context (window|limit|size|length)/i,
  /(prompt|input) is too long/i,
  /input token count.{0,40}exceeds the maximum/i,
  /context window limit|maximum (context|prompt) length|longer than the maximum model length/i,
  /context length of only|reduce the length of the messages/i,
];
const ABOUT_A_FILE =
  /image|\bfiles?\b|file_|_file|pdf|document|mime|media.type|\bvision|multi-?modal|too large|content\[\]\.type/i;
const MAX_ERROR_BYTES = 65_536;
const ERROR_WAIT_MS = 3000;
const MAX_WORDS = 1000;

/** Ends the message of a `context_length` error, unless the wrapper has already done what it can. */
export const CONTEXT_ADVICE = " On the server, withContextWindow() leaves out the oldest turns.";

/** The error for a chat that has outgrown its model, if this is a vendor's way of saying so. */
export function contextLengthError(words: string, names: string, cause?: unknown): AIStreamError | undefined {
  if (!TOO_LONG_NAMES.test(names) && !TOO_LONG_WORDS.some((pattern) => pattern.test(words))) return undefined;
  const message = `The chat is too long for the model (${words.replace(/\.$/, "")}).${CONTEXT_ADVICE}`;
  return createError("context_length", message, { status: 400, cause });
}

/** The words of a message, which validators give as an object or as a list of `{ loc, msg }`. */
function wordsOf(said: unknown): string {
  if (typeof said === "string") return /^\s*<|^\s*$/.test(said) ? "" : said;
  const problems: unknown = isObject(said) ? (said.detail ?? said.message) : said;
  if (!Array.isArray(problems)) return typeof problems === "string" ? problems : "";
  return problems
    .filter(isObject)
    .map(({ loc, msg }) => [Array.isArray(loc) && loc.join("."), msg].filter(Boolean).join(": "))
    .join("; ");
}

function causeOf(body: unknown, nesting = 0): Cause {
  const outer: unknown = Array.isArray(body) ? body[0] : body;
  const inner = isObject(outer) ? (outer.error ?? (outer.errors as unknown[] | undefined)?.[0] ?? outer) : outer;
  // Some servers put only the status's name in `error`, and the cause beside it.
  const error: ErrorBody = isObject(inner) ? inner : { message: (isObject(outer) && outer.message) || inner };
  const details = [error.details ?? []].flat();
  const quotas = details.flatMap((detail) => detail?.violations ?? []).map((violation) => violation?.quotaId);
  const delay = parseFloat(details.find((detail) => detail?.retryDelay)?.retryDelay ?? "") * 1000;
  // OpenRouter's own message says nothing, and wraps what its provider said.
  const raw = nesting < 2 && error.metadata?.raw;
  const upstream = raw ? causeOf(typeof raw === "string" ? (tryParse(raw) ?? raw) : raw, nesting + 1) : undefined;
  const words = [error.message, error.errorText, error.detail].map(wordsOf).find(Boolean);
  return {
    words: [words, upstream?.words].filter(Boolean).join(": ").slice(0, MAX_WORDS),
    names: [error.type, error.code, error.status, details[0]?.error_code, ...quotas, upstream?.names]
      .filter((name) => typeof name !== "object")
      .join(" "),
    delayMs: delay >= 0 ? Math.round(delay) : upstream?.delayMs,
  };
}

/** Whether a provider's failure blames the request's files, and not the key, the quota or an outage. */
export function isAboutAFile(said: string, status = 400): boolean {
  // llama.cpp answers with 500 for what a model cannot take.
  const blamesRequest = [400, 415, 422].includes(status) || (status === 500 && /not supported/.test(said));
  return status === 413 || (blamesRequest && ABOUT_A_FILE.test(said.replace(/documentation/gi, "")));
}

/** Reads any provider's error, from an event or from the body of a failed response. */
export function toProviderError(body: unknown, response?: Response): AIStreamError {
  const { words, names, delayMs } = causeOf(body);
  const message =
    words || (response ? `The provider answered with HTTP ${response.status}.` : "The provider reported an error.");
  // An HTTP status outranks what the body calls itself.
  const kind = response ? `${response.status}` : names;
  const throttled = RATE_LIMITED.test(kind);
  const tooLong = !throttled && contextLengthError(message, names);
  if (tooLong) return tooLong;

  const askedWait = response && getRetryAfterMs(response.headers);
  // A daily limit with a wait beside it is a rolling one, which that wait does cure.
  const hopeless = OUT_OF_CREDIT.test(names) || (throttled && !askedWait && DAILY_LIMIT.test(words));
  const limited = throttled && !hopeless;
  const about = isAboutAFile(`${words} ${names}`, response?.status) ? "file" : undefined;
  const told = response?.headers.get("x-should-retry");
  return createError(limited ? "rate_limited" : "provider", message, {
    // Never the provider's own status: its 401 does not mean that the user is signed out.
    status: limited ? 429 : 502,
    retryable: told ? told === "true" : limited || (!hopeless && !(about && response) && PASSING.test(kind)),
    retryAfterMs: hopeless ? undefined : (askedWait ?? delayMs),
    about,
  });
}

export async function readResponseError(response: Response, signal: AbortSignal): Promise<AIStreamError> {
  const utf8 = new TextDecoder();
  let text = "";
  const deadline = Date.now() + ERROR_WAIT_MS;
  try {
    for await (const chunk of readChunks(response.body, signal, () => ERROR_WAIT_MS)) {
      text += utf8.decode(chunk.subarray(0, MAX_ERROR_BYTES), { stream: true });
      if (text.length >= MAX_ERROR_BYTES || Date.now() > deadline) break;
    }
  } catch {
    // The status alone still names the cause.
  }
  return toProviderError(tryParse(text) ?? text.trim(), response);
}

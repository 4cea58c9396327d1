import { readChunks } from "../protocol/bytes.ts";
import { AIStreamError } from "../protocol/error.ts";
import { isObject, tryParse } from "../protocol/json.ts";
import { retryAfterMs } from "../protocol/waiting.ts";

type Details = { error_code?: string; retryDelay?: string };
type ErrorBody = {
  message?: unknown;
  detail?: unknown;
  errorText?: unknown;
  type?: unknown;
  code?: unknown;
  status?: unknown;
  details?: Details | (Details | null)[];
};

const OUT_OF_CREDIT = /insufficient_quota|enforced_spend_limit_reached|\b3036\b/;
const RATE_LIMITED = /rate_limit|RESOURCE_EXHAUSTED|\b(429|3040)\b/;
const PASSING = /overloaded|server_error|api_error|timeout|unavailable|\b(408|409|5\d\d|3007)\b/i;
const MAX_ERROR_BYTES = 65_536;

/** Reads any provider's error, from an event or from the body of a failed response. */
export function providerError(body: unknown, response?: Response): AIStreamError {
  const outer: unknown = Array.isArray(body) ? body[0] : body;
  const inner = isObject(outer) ? (outer.error ?? (outer.errors as unknown[] | undefined)?.[0] ?? outer) : outer;
  const error: ErrorBody = isObject(inner) ? inner : { message: inner };
  const details = [error.details ?? []].flat();
  const said = [error.message, error.errorText, error.detail].find((text) => text && typeof text === "string");
  const fallback = response ? `The provider answered with HTTP ${response.status}.` : "The provider reported an error.";
  const message = typeof said === "string" && !/^\s*</.test(said) ? said.slice(0, 1000) : fallback;

  const names = [error.type, error.code, error.status, details[0]?.error_code].join(" ");
  // An HTTP status outranks what the body calls itself.
  const kind = response ? `${response.status}` : names;
  const hopeless = OUT_OF_CREDIT.test(names);
  const limited = !hopeless && RATE_LIMITED.test(kind);
  const told = response?.headers.get("x-should-retry");
  const delay = parseFloat(details.find((detail) => detail?.retryDelay)?.retryDelay ?? "") * 1000;
  return new AIStreamError(limited ? "rate_limited" : "provider", message, {
    // Never the provider's own status: its 401 does not mean that the user is signed out.
    status: limited ? 429 : 502,
    retryable: told ? told === "true" : limited || (!hopeless && PASSING.test(kind)),
    retryAfterMs: (response && retryAfterMs(response.headers)) ?? (delay >= 0 ? Math.round(delay) : undefined),
  });
}

export async function responseError(response: Response, signal: AbortSignal): Promise<AIStreamError> {
  const utf8 = new TextDecoder();
  let text = "";
  try {
    for await (const chunk of readChunks(response.body, signal, () => 5000)) {
      text += utf8.decode(chunk, { stream: true });
      if (text.length > MAX_ERROR_BYTES) break;
    }
  } catch {
    // The status alone still names the cause.
  }
  return providerError(tryParse(text) ?? text.trim(), response);
}

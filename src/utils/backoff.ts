// How long to wait before retrying a request.

/** Returns the wait that a response asks for in `retry-after-ms` or `retry-after`, in milliseconds. */
export function getRetryAfterMs(headers: Headers): number | undefined {
  // The standard header holds either seconds or a date.
  const retryAfter = headers.get("retry-after") ?? "";
  const seconds = retryAfter ? Number(retryAfter) : NaN;
  const milliseconds = parseFloat(headers.get("retry-after-ms") ?? "") || seconds * 1000;
  if (milliseconds >= 0) return milliseconds;
  const date = Date.parse(retryAfter);
  return Number.isNaN(date) ? undefined : Math.max(0, date - Date.now());
}

/** Exponential backoff with jitter: returns 50% to 100% of a delay that doubles with each attempt, counted from 0. */
export function getBackoffMs(attempt: number, initialMs: number, maxMs: number): number {
  const delay = Math.min(maxMs, initialMs * 2 ** attempt);
  return (delay * (1 + Math.random())) / 2;
}

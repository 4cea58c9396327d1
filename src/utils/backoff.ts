/** The wait that a response asks for, in milliseconds. */
export function getRetryAfterMs(headers: Headers): number | undefined {
  const header = headers.get("retry-after") ?? "";
  const wait = parseFloat(headers.get("retry-after-ms") ?? "") || (header ? +header * 1000 : NaN);
  const resolved = wait >= 0 ? wait : Math.max(0, Date.parse(header) - Date.now());
  return resolved >= 0 ? resolved : undefined;
}

/** Exponential backoff with jitter: from half the step to all of it. */
export function getBackoffMs(attempt: number, firstMs: number, longestMs: number): number {
  return (Math.min(longestMs, firstMs * 2 ** attempt) * (1 + Math.random())) / 2;
}

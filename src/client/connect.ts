import type { Backend } from "../message/backend.ts";
import { createError, type AIStreamErrorCode } from "../protocol/error.ts";
import type { AIEvent, MaybePromise } from "../protocol/events.ts";
import { getRetryAfterMs } from "../utils/backoff.ts";
import { readFailure, requestHeaders, type Failure } from "./http.ts";

/** How the hooks and `createChat` reach the server. */
export type ConnectionOptions = {
  /** The route. */
  url: string | URL;
  /** Extra request headers. A function is called for every request, reconnections too. */
  headers?: HeadersInit | (() => MaybePromise<HeadersInit>) | undefined;
  /** Replaces the global `fetch`. */
  fetch?: ((url: string | URL, init: RequestInit) => Promise<Response>) | undefined;
  /** Reads a body that is not our wire. `decodeProviderStream` reads a provider's SSE. Such a body cannot resume. */
  decode?: ((body: ReadableStream<Uint8Array>) => AsyncIterable<AIEvent>) | undefined;
  /** For a route that is not ours: `aiSDK()`, `agUI()` or your own. */
  backend?: Backend | undefined;
  /** Reconnect when the connection is lost; the server needs `resume` too. `retries` (12) counts failures in a row. */
  resume?: boolean | { retries?: number } | undefined;
};

const CODES: Record<number, AIStreamErrorCode> = {
  400: "bad_request",
  401: "unauthorized",
  403: "unauthorized",
  413: "too_large",
  429: "rate_limited",
};

const SET_BACKEND = "set `backend` to aiSDK() or agUI()";

const signIn = () => createError("unauthorized", "The request was redirected. Sign in again.", { status: 401 });

/** The routes of other kits fail on a request that is not theirs, each in its own words. */
function adviceFor(status: number, { message, text }: Failure, backend: Backend | undefined): string {
  if (status === 404) return " (check `url`)";
  const kit = /thread_?id/i.test(text)
    ? "agUI()"
    : /"parts"|\.parts\b|reading '(map|some|filter)'/.test(text) && "aiSDK()";
  if (kit) return kit === backend?.name ? "" : ` (set \`backend: ${kit}\`)`;
  return /^HTTP (422|500)$/.test(message) ? ` (if the route speaks another protocol, ${SET_BACKEND})` : "";
}

/** Makes one request. Throws an `AIStreamError` unless the route has taken it. */
export async function send(
  options: ConnectionOptions,
  init: RequestInit,
  extraHeaders: Record<string, string | undefined>,
): Promise<Response> {
  const { url, headers: given, fetch: fetcher = fetch, decode, backend } = options;
  const headers = requestHeaders(typeof given === "function" ? await given() : given);
  // Nothing else, or an AG-UI endpoint would choose protobuf.
  if (backend) headers.set("accept", "text/event-stream");
  else if (decode) headers.set("accept", `${headers.get("accept")}, text/event-stream, */*`);
  for (const [name, value] of Object.entries(extraHeaders)) if (value) headers.set(name, value);
  async function attempt(redirect: RequestRedirect) {
    try {
      if (init.signal?.aborted) throw init.signal.reason;
      return await fetcher(url, { ...init, headers, redirect });
    } catch (cause) {
      throw redirect === "follow" ? signIn() : createError("network", "The server could not be reached.", { cause });
    }
  }

  // Followed only at a second try: a redirect to another site's sign-in page would look like a dead network.
  let response = await attempt("manual");
  const redirects = response.type === "opaqueredirect" || (response.status > 299 && response.status < 400);
  if (redirects) response = await attempt("follow");
  const redirected = redirects || response.redirected;

  const { status } = response;
  if (!response.ok) {
    const failure = await readFailure(response);
    const ours = failure.retryable !== undefined && failure.code;
    if (!ours && redirected && status < 406) throw signIn();
    throw createError(
      ours || (CODES[status] ?? "http"),
      failure.message + (ours ? "" : adviceFor(status, failure, backend)),
      {
        status,
        about: failure.about,
        // A refusal in words, as from `onRequest`.
        forUser: ours
          ? failure.forUser
          : (/^(40[0-39]|42\d|503)$/.test(`${status}`) && !failure.message.startsWith("HTTP ")) || undefined,
        retryable: failure.retryable ?? (status > 499 || status === 408 || status === 429),
        retryAfterMs: failure.retryAfterMs ?? getRetryAfterMs(response.headers),
      },
    );
  }
  if (redirected && response.headers.get("content-type")?.includes("html")) throw signIn();
  return response;
}

/** Makes one request. Throws an `AIStreamError` unless the reply is a stream that can be read. */
export async function connect(...request: Parameters<typeof send>): Promise<Response> {
  const response = await send(...request);
  const type = /html|json|event-stream/.exec(response.headers.get("content-type") ?? "");
  if (type && !request[0].decode) {
    throw createError(
      "protocol",
      `The server sent ${type.input}, not an answer. Check \`url\`, ${SET_BACKEND}, or set \`decode\`.`,
    );
  }
  return response;
}

// Makes single HTTP requests to the chat route, and reports each way in which one can fail as an `AIStreamError`.
import type { Backend } from "../message/backend.ts";
import { createError } from "../protocol/error.ts";
import type { AIEvent, MaybePromise } from "../protocol/events.ts";
import { createRequestHeaders } from "./http.ts";
import { createSignInError, readResponseError, SET_BACKEND_ADVICE } from "./response-error.ts";

/** How the hooks and `createChat` reach the server. */
export type ConnectionOptions = {
  /** The URL of the chat route. */
  url: string | URL;
  /** Extra request headers. A function is called for every request, including reconnections. */
  headers?: HeadersInit | (() => MaybePromise<HeadersInit>) | undefined;
  /** Replaces the global `fetch`. */
  fetch?: ((url: string | URL, init: RequestInit) => Promise<Response>) | undefined;
  /**
   * Decodes a response that is not in octet-chat's binary format. For example, `decodeProviderStream` reads a
   * provider's server-sent events. Such a response cannot be resumed.
   */
  decode?: ((body: ReadableStream<Uint8Array>) => AsyncIterable<AIEvent>) | undefined;
  /** Talks to a route that speaks another protocol: `aiSDK()`, `agUI()` or your own `Backend`. */
  backend?: Backend | undefined;
  /**
   * Reconnects when the connection is lost. The server needs its `resume` option too.
   * `retries` limits the consecutive failures, and is 12 by default.
   */
  resume?: boolean | { retries?: number } | undefined;
};

/** Headers to add to one request. Those without a value are skipped. */
type ExtraHeaders = Record<string, string | undefined>;

// A content type that contains one of these shows that the route does not send the binary format.
const OTHER_FORMATS = ["html", "json", "event-stream"];

/** Makes one request, and returns its response if that is 2xx. */
export async function send(
  options: ConnectionOptions,
  init: RequestInit,
  extraHeaders: ExtraHeaders,
): Promise<Response> {
  const { url, headers: headersOption, fetch: fetcher = fetch, decode, backend } = options;
  const headers = createRequestHeaders(typeof headersOption === "function" ? await headersOption() : headersOption);
  // A backend accepts only server-sent events. If it accepted more, an AG-UI endpoint would choose protobuf.
  if (backend) headers.set("accept", "text/event-stream");
  else if (decode) headers.set("accept", `${headers.get("accept")}, text/event-stream, */*`);
  for (const [name, value] of Object.entries(extraHeaders)) {
    if (value) headers.set(name, value);
  }

  async function attempt(redirect: "manual" | "follow"): Promise<Response> {
    try {
      if (init.signal?.aborted) throw init.signal.reason;
      return await fetcher(url, { ...init, headers, redirect });
    } catch (cause) {
      if (redirect === "follow") throw createSignInError();
      throw createError("network", "The server could not be reached.", { cause });
    }
  }

  // A redirect is followed only in a second request. CORS blocks a redirect to another site's sign-in page, and in a
  // single request that would look the same as a network failure.
  let response = await attempt("manual");
  const isRedirect = response.type === "opaqueredirect" || (response.status >= 300 && response.status < 400);
  if (isRedirect) response = await attempt("follow");
  const wasRedirected = isRedirect || response.redirected;

  if (!response.ok) throw await readResponseError(response, { wasRedirected, backendName: backend?.name });
  if (wasRedirected && response.headers.get("content-type")?.includes("html")) throw createSignInError();
  return response;
}

/** Like `send`, but also checks that the response is in a format that this client can decode. */
export async function connect(
  options: ConnectionOptions,
  init: RequestInit,
  extraHeaders: ExtraHeaders,
): Promise<Response> {
  const response = await send(options, init, extraHeaders);
  const contentType = response.headers.get("content-type");
  if (!options.decode && OTHER_FORMATS.some((format) => contentType?.includes(format))) {
    throw createError(
      "protocol",
      `The server sent ${contentType}, not an answer. Check \`url\`, ${SET_BACKEND_ADVICE}, or set \`decode\`.`,
    );
  }
  return response;
}

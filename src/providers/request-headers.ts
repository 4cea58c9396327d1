// Builds the HTTP headers of a request to a provider, and keeps the secrets in them out of error messages.
import { callHook } from "../model/failures.ts";
import { skipsCache } from "../model/model.ts";
import { createError, type AIStreamError } from "../protocol/error.ts";
import type { MaybePromise } from "../protocol/events.ts";
import { getGatewayHeaders, type GatewayOptions } from "./gateway.ts";

/** An option that is either a fixed value or a function of the browser's request. */
export type PerRequest<Value> = Value | ((request: Request) => MaybePromise<Value>);

/** The options that say where a provider is and how to authenticate with it. */
export type ProviderAccessOptions = {
  /**
   * The API key, or a function that returns it for each request, which suits short-lived tokens and users' own keys.
   * Omit it only for a `baseURL` or a `gateway` that needs no key.
   */
  apiKey?: PerRequest<string | null | undefined> | undefined;
  /** Replaces the provider's URL, up to and including the API version, such as `http://localhost:11434/v1`. */
  baseURL?: string | undefined;
  /** Extra headers, or a function that returns them for each request. Headers that are null or undefined are omitted. */
  headers?: PerRequest<Headers | Record<string, string | null | undefined> | undefined> | undefined;
  /** Sends requests through a Cloudflare AI Gateway. */
  gateway?: GatewayOptions | undefined;
};

/** Describes the headers that a provider needs. */
export type HeaderSpec = {
  /** The name of the provider's function, for error messages. */
  name: string;
  /** Headers to send with every request. */
  headers?: Record<string, string>;
  /** Returns the name of the header for this API key. Without a name, the key is sent as a bearer token. */
  getKeyHeaderName?(apiKey: string): string | undefined;
};

export type RequestHeaders = {
  headers: Record<string, string>;
  /** Removes the API keys and tokens in `headers` from an error's message. */
  redactSecrets: (error: AIStreamError) => AIStreamError;
};

type HeaderEntry = [name: string, value: string];

const CREDENTIAL_HEADER_NAME = /authorization$|key$|token$/i;
const AUTH_SCHEME_PREFIX = /^\w+ /;
const INVALID_HEADER_CHARACTER = /[^\t -~]/;
/** Shorter secrets are not redacted, because they could match ordinary words in a message. */
const MIN_SECRET_LENGTH = 8;

/** Creates the error for a mistake in a provider's options. */
export function createConfigError(providerName: string, problem: string): AIStreamError {
  return createError("internal", `${providerName}(): ${problem}`);
}

/** Builds the headers for one request. Throws if the API key is missing or a header's value is invalid. */
export async function buildRequestHeaders(
  spec: HeaderSpec,
  options: ProviderAccessOptions,
  request: Request,
): Promise<RequestHeaders> {
  const { gateway, baseURL } = options;
  const [untrimmedKey, headersOption = {}] = await Promise.all([
    resolveOption(options.apiKey, request),
    resolveOption(options.headers, request),
  ]);
  const apiKey = untrimmedKey?.trim();
  const customHeaders = toHeaderEntries(headersOption);
  const customCredentials = customHeaders
    .filter(([name, value]) => value && CREDENTIAL_HEADER_NAME.test(name))
    .map(([, value]) => value.replace(AUTH_SCHEME_PREFIX, ""));

  const hasCredentials = Boolean(apiKey || customCredentials.length || gateway?.token);
  // A custom `baseURL` may need no key. But an `apiKey` option that is present and empty is an unset environment variable.
  const needsCredentials = "apiKey" in options || !baseURL;
  if (needsCredentials && !hasCredentials) {
    throw createConfigError(spec.name, "the API key is missing. Set the `apiKey` option.");
  }

  const defaultHeaders = {
    "content-type": "application/json",
    ...spec.headers,
    ...(apiKey && getKeyHeader(spec, apiKey)),
    ...(gateway && getGatewayHeaders(gateway, skipsCache(request))),
  };
  const entries = [...Object.entries(defaultHeaders), ...customHeaders].map(([name, value]): HeaderEntry => {
    // `fetch` would reject the value too, but its error would quote it, and it may be a secret.
    if (INVALID_HEADER_CHARACTER.test(value)) {
      throw createConfigError(spec.name, `the \`${name}\` header has a character that is not allowed.`);
    }
    return [name.toLowerCase(), value];
  });

  const secrets = [apiKey, gateway?.token, ...customCredentials];
  return { headers: Object.fromEntries(entries), redactSecrets: (error) => redactSecrets(error, secrets) };
}

function resolveOption<Value>(option: PerRequest<Value>, request: Request): MaybePromise<Value> {
  if (typeof option !== "function") return option;
  const getValue = option as (request: Request) => MaybePromise<Value>;
  return callHook(() => getValue(request));
}

function toHeaderEntries(headers: Headers | Record<string, string | null | undefined>): HeaderEntry[] {
  const entries = headers instanceof Headers ? [...headers] : Object.entries(headers);
  return entries.filter((entry): entry is HeaderEntry => entry[1] !== null && entry[1] !== undefined);
}

function getKeyHeader(spec: HeaderSpec, apiKey: string): Record<string, string> {
  const name = spec.getKeyHeaderName?.(apiKey);
  return name ? { [name]: apiKey } : { authorization: `Bearer ${apiKey}` };
}

/** Providers quote an invalid key in their errors. A key can have any format, so it is removed by its exact value. */
function redactSecrets(error: AIStreamError, secrets: (string | undefined)[]): AIStreamError {
  let { message } = error;
  for (const secret of secrets) {
    if (secret && secret.length >= MIN_SECRET_LENGTH) message = message.replaceAll(secret, "[redacted]");
  }
  return message === error.message ? error : createError(error.code, message, error);
}

import { createError, type AIStreamError } from "../protocol/error.ts";
import type { MaybePromise } from "../protocol/events.ts";
import { callHook } from "../model/failures.ts";
import { skipsCache } from "../model/model.ts";
import { gatewayHeaders, type GatewayOptions } from "./gateway.ts";

type PerRequest<Value> = Value | ((request: Request) => MaybePromise<Value>);

/** Where a provider is, and how it is signed in to. */
export type AccessOptions = {
  /**
   * The key, or a function that is asked for it on every request: for short-lived tokens, and for users' own keys.
   * Leave it out only for a `baseURL` or a `gateway` that needs none.
   */
  apiKey?: PerRequest<string | null | undefined> | undefined;
  /** Replaces the provider's address, up to and with its version, such as `http://localhost:11434/v1`. */
  baseURL?: string | undefined;
  /** More headers, or a function of the browser's request that gives them. One with no value is left out. */
  headers?: PerRequest<Headers | Record<string, string | null | undefined> | undefined> | undefined;
  /** Sends requests through a Cloudflare AI Gateway. */
  gateway?: GatewayOptions | undefined;
};

export type AccessSpec = {
  name: string;
  headers?: Record<string, string>;
  /** The header that carries this key, unless it is a bearer token. */
  keyHeader?(key: string): string | undefined;
};

export type Access = { headers: Record<string, string>; scrub: (error: AIStreamError) => AIStreamError };

export function misconfigured(provider: string, problem: string): AIStreamError {
  return createError("internal", `${provider}(): ${problem}`);
}

function resolve<Value>(option: PerRequest<Value>, request: Request): MaybePromise<Value> {
  if (typeof option !== "function") return option;
  return callHook(() => (option as (request: Request) => MaybePromise<Value>)(request));
}

/** The headers of one request to a provider, and how to keep their secrets out of its errors. */
export async function accessFor(spec: AccessSpec, options: AccessOptions, request: Request): Promise<Access> {
  const { gateway, baseURL } = options;
  const [givenKey, given = {}] = await Promise.all([
    resolve(options.apiKey, request),
    resolve(options.headers, request),
  ]);
  const key = givenKey?.trim();
  const own = (given instanceof Headers ? [...given] : Object.entries(given)).filter(
    (entry): entry is [string, string] => entry[1] !== null && entry[1] !== undefined,
  );
  const ownKeys = own.flatMap(([name, value]) =>
    value && /authorization$|key$|token$/i.test(name) ? value.replace(/^\w+ /, "") : [],
  );
  // An `apiKey` that is there but empty is an unset variable, whatever the address.
  if (!key && !ownKeys.length && !gateway?.token && ("apiKey" in options || !baseURL)) {
    throw misconfigured(spec.name, "the API key is missing. Set the `apiKey` option.");
  }

  const keyHeader = key && spec.keyHeader?.(key);
  const ours = {
    "content-type": "application/json",
    ...spec.headers,
    ...(key && (keyHeader ? { [keyHeader]: key } : { authorization: `Bearer ${key}` })),
    ...(gateway && gatewayHeaders(gateway, skipsCache(request))),
  };
  const headers = [...Object.entries(ours), ...own].map(([name, value]): [string, string] => {
    // The runtime's own error would quote the value.
    if (/[^\t -~]/.test(value)) {
      throw misconfigured(spec.name, `the \`${name}\` header has a character that is not allowed.`);
    }
    return [name.toLowerCase(), value];
  });
  const secrets = [key, gateway?.token, ...ownKeys];
  return { headers: Object.fromEntries(headers), scrub: (error) => withoutSecrets(error, secrets) };
}

/** Providers quote a wrong key in their errors, and a key need not look like one. */
function withoutSecrets(error: AIStreamError, secrets: (string | undefined)[]): AIStreamError {
  let { message } = error;
  for (const secret of secrets) if (secret && secret.length > 7) message = message.replaceAll(secret, "[redacted]");
  return message === error.message ? error : createError(error.code, message, error);
}

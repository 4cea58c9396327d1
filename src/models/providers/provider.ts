import { decodeProviderBatches } from "../../dialects/decode-provider.ts";
import { responseError } from "../../dialects/provider-error.ts";
import { toEvents, type Batch } from "../../protocol/batches.ts";
import { AIStreamError } from "../../protocol/error.ts";
import { shortHash } from "../hash.ts";
import { named, skipsCache, type Model } from "../model.ts";
import { readConversation, type Conversation, type ConversationOptions } from "./conversation.ts";
import { gatewayHeaders, gatewayURL, type GatewayOptions } from "./gateway.ts";

/** What every provider takes. */
export type ProviderOptions = ConversationOptions & {
  /** Leave it out only for a `baseURL` or a `gateway` that needs none. */
  apiKey?: string;
  /** Replaces the provider's address, up to and with its version, such as `http://localhost:11434/v1`. */
  baseURL?: string;
  headers?: Record<string, string>;
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
  gateway?: GatewayOptions;
};

/** All that differs between providers. */
export type ProviderSpec = {
  name: string;
  baseURL: string;
  gatewayPath: string;
  headers?: Record<string, string>;
  keyHeader?: string;
  path(model: string): string;
  body(conversation: Conversation): object;
};

export function misconfigured(provider: string, problem: string): AIStreamError {
  return new AIStreamError("internal", `${provider}(): ${problem}`);
}

export function createProvider(spec: ProviderSpec, options: ProviderOptions): Model {
  const { baseURL, gateway } = options;
  const base = baseURL || (gateway ? gatewayURL(gateway, spec.gatewayPath) : spec.baseURL);
  // Two services that speak one dialect must not get each other's state.
  const provider = baseURL && baseURL !== spec.baseURL ? `${spec.name}@${shortHash(baseURL)}` : spec.name;

  return named(`${spec.name}/${options.model}`, async (input, signal, context) => {
    const { fetch: send = fetch } = options;
    // Checked here and not sooner, because builds import a route without its environment.
    const headers = buildHeaders(spec, options, skipsCache(context.request));
    if (!options.model) throw misconfigured(spec.name, "set the `model` option.");
    const conversation = readConversation(provider, options, input, context);
    const url = joinURL(spec, base, spec.path(conversation.model));
    const body = JSON.stringify(spec.body(conversation));
    const secrets = [options.apiKey?.trim(), gateway?.token, ...keysInHeaders(options)];

    // A redirect would take the key to another host.
    const response = await send(url, { method: "POST", headers, body, signal, redirect: "manual" }).catch(
      (cause: unknown) => {
        throw new AIStreamError("provider", "The provider could not be reached.", {
          cause,
          status: 502,
          retryable: true,
        });
      },
    );
    if (!response.ok) throw withoutSecrets(await responseError(response, signal), secrets);
    return toEvents(
      scrubbed(decodeProviderBatches(response.body, signal, { provider, model: conversation.model }), secrets),
    );
  });
}

function keysInHeaders({ headers = {} }: ProviderOptions): string[] {
  return Object.entries(headers).flatMap(([name, value]) =>
    value && /authorization$|key$|token$/i.test(name) ? value.replace(/^\w+ /, "") : [],
  );
}

function buildHeaders(spec: ProviderSpec, options: ProviderOptions, fresh: boolean): Record<string, string> {
  const { gateway, baseURL } = options;
  const key = options.apiKey?.trim();
  const ownAuth = keysInHeaders(options).length > 0;
  // An `apiKey` that is there but empty is an unset variable, whatever the address.
  if (!key && !ownAuth && !gateway?.token && ("apiKey" in options || !baseURL)) {
    throw misconfigured(spec.name, "the API key is missing. Set the `apiKey` option.");
  }
  const all = {
    "content-type": "application/json",
    ...spec.headers,
    ...(key && (spec.keyHeader ? { [spec.keyHeader]: key } : { authorization: `Bearer ${key}` })),
    ...(gateway && gatewayHeaders(gateway, fresh)),
    ...options.headers,
  };
  return Object.fromEntries(
    Object.entries(all).map(([name, value]) => {
      // The runtime's own error would quote the value.
      if (/[^\t -~]/.test(value))
        throw misconfigured(spec.name, `the \`${name}\` header has a character that is not allowed.`);
      return [name.toLowerCase(), value];
    }),
  );
}

function joinURL(spec: ProviderSpec, base: string, path: string): string {
  if (!/^https?:\/\//i.test(base)) throw misconfigured(spec.name, "`baseURL` must start with http:// or https://.");
  // Azure's address ends in a query.
  const [address = "", query] = base.split("?");
  return `${address.replace(/\/+$/, "")}/${path}${query ? (path.includes("?") ? "&" : "?") + query : ""}`;
}

/** Providers quote a wrong key in their errors, and a key need not look like one. */
function withoutSecrets(error: AIStreamError, secrets: (string | undefined)[]): AIStreamError {
  let { message } = error;
  for (const secret of secrets) if (secret && secret.length > 7) message = message.replaceAll(secret, "[redacted]");
  return message === error.message ? error : new AIStreamError(error.code, message, error);
}

async function* scrubbed(batches: AsyncIterable<Batch>, secrets: (string | undefined)[]): AsyncGenerator<Batch> {
  for await (const batch of batches) {
    const last = batch.at(-1);
    if (last?.type === "error") last.error = withoutSecrets(last.error, secrets);
    yield batch;
  }
}

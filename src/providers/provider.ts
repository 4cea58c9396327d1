// The code that all built-in providers share. Each provider describes its API in a spec, and the functions here turn
// that spec into a `Model`: they read the conversation, send the request and parse the streamed reply.
import { getHooks } from "../model/call-hooks.ts";
import { setModelName, type Model, type ModelContext } from "../model/model.ts";
import { decodeProviderBatches } from "../model/parsers/decode-provider.ts";
import { readResponseError } from "../model/parsers/provider-error.ts";
import { toEvents } from "../protocol/batches.ts";
import { createError, type AIStreamError } from "../protocol/error.ts";
import { getShortHash } from "../utils/hash.ts";
import { readConversation, type Conversation, type ConversationOptions, type StateItem } from "./conversation.ts";
import { getGatewayURL } from "./gateway.ts";
import { continuePausedTurns, type ProviderReply } from "./paused-turns.ts";
import { createRequestSender, type RequestFix } from "./request-fixes.ts";
import {
  buildRequestHeaders,
  createConfigError,
  type ProviderAccessOptions,
  type HeaderSpec,
} from "./request-headers.ts";
import { createStateSigner, type StateSanitizer } from "./signatures.ts";
import { createStaleConnectionRetry } from "./stale-connections.ts";

/** The options that every built-in provider takes. */
export type ProviderOptions = ConversationOptions &
  ProviderAccessOptions & {
    /** Replaces the global `fetch`. */
    fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
    /**
     * Custom tags around the model's reasoning, such as `["<seed:think>", "</seed:think>"]`. Use `""` as the opening tag
     * if the prompt already ends with it. `<think>`, `<thought>` and Gemma's tags are recognised without this option.
     */
    thinkTags?: readonly [open: string, close: string] | undefined;
  };

/** Describes a provider's request format. */
export type RequestSpec = {
  /** The name of the provider's function, such as "openai". */
  name: string;
  buildBody(conversation: Conversation): object;
  /** The changes to try, in order, when the provider rejects a request. */
  fixes: RequestFix[];
  sanitizeState: StateSanitizer;
  /** The provider may end a reply with `pause_turn`, and expects another request to continue it. */
  canPause?: true;
};

/** Describes a provider that is called over HTTP. */
export type ProviderSpec = RequestSpec &
  HeaderSpec & {
    /** The default for the `baseURL` option. */
    baseURL: string;
    /** The provider's path in a Cloudflare AI Gateway. */
    gatewayPath: string;
    /** Returns the endpoint, relative to the base URL. */
    getPath(model: string): string;
    /** Returns a hint for the developer, which is appended to the provider's error message. */
    getAdvice?(errorMessage: string): string | undefined;
  };

/** Carries request bodies to the provider, over HTTP or through a Workers binding. */
type ProviderConnection = {
  /** Resolves with the reply's body. Throws an `AIStreamError` if the provider rejects the request. */
  send: (body: string) => Promise<ReadableStream<Uint8Array> | null>;
  /** Removes the request's API keys from an error. */
  redactSecrets?: (error: AIStreamError) => AIStreamError;
};

type Connect = (model: string, signal: AbortSignal, context: ModelContext) => Promise<ProviderConnection>;

/**
 * Creates a model that builds its requests by `spec` and sends them through `connect`. State that the provider wants
 * back in later requests is labelled with `providerId`, and only state with that label is sent.
 */
export function createModel(spec: RequestSpec, options: ProviderOptions, providerId: string, connect: Connect): Model {
  const { thinkTags } = options;
  if (thinkTags && (typeof thinkTags[0] !== "string" || !thinkTags[1] || thinkTags.length !== 2)) {
    throw new TypeError(`${spec.name}(): \`thinkTags\` must be the opening mark or "", and the closing mark.`);
  }
  const signer = createStateSigner(providerId, options.apiKey, spec.sanitizeState);
  const signItem = (item: unknown) => signer.sign(item as StateItem);
  const sendWithFixes = createRequestSender(options.model, (conversation) => spec.buildBody(conversation), spec.fixes);

  return setModelName(`${spec.name}/${options.model}`, async (input, signal, context) => {
    // The model name is checked per request, because build tools import a route without its environment variables.
    if (!options.model) throw createConfigError(spec.name, "set the `model` option.");
    const conversation = await readConversation({ provider: providerId, signer }, options, input, context);
    const { model } = conversation;

    async function requestReply(requested: Conversation, textBefore = 0): Promise<ProviderReply> {
      const { send, redactSecrets } = await connect(model, signal, context);
      const { reply, conversation: accepted } = await sendWithFixes(requested, send);
      const origin = {
        provider: providerId,
        model,
        thinkTags,
        redactSecrets,
        sign: signItem,
        textBefore,
        leadingState: accepted.droppedStateMarkers,
      };
      const batches = decodeProviderBatches(reply, signal, { origin, onWork: getHooks(context).onWork });
      return { conversation: accepted, batches };
    }

    const firstReply = await requestReply(conversation);
    return toEvents(spec.canPause ? continuePausedTurns(firstReply, requestReply) : firstReply.batches);
  });
}

/** Creates a model that calls a provider over HTTP. */
export function createProvider(spec: ProviderSpec, options: ProviderOptions): Model {
  const { baseURL: customURL, gateway } = options;
  const baseURL = customURL || (gateway ? getGatewayURL(gateway, spec.gatewayPath) : spec.baseURL);
  // The id includes a custom URL, so that two services with the same API format never get each other's state.
  const providerId = customURL && customURL !== spec.baseURL ? `${spec.name}@${getShortHash(customURL)}` : spec.name;
  const retryIfStale = createStaleConnectionRetry();

  return createModel(spec, options, providerId, async (model, signal, { request }) => {
    const { fetch: fetchResponse = fetch } = options;
    const { headers, redactSecrets } = await buildRequestHeaders(spec, options, request);
    const url = joinURL(spec.name, baseURL, spec.getPath(model));
    return {
      redactSecrets,
      async send(body) {
        // Redirects are not followed, because that would send the API key to another host.
        const init: RequestInit = { method: "POST", headers, body, signal, redirect: "manual" };
        const response = await retryIfStale(() => fetchResponse(url, init)).catch(throwUnreachable);
        if (response.ok) return response.body;

        const error = redactSecrets(await readResponseError(response, signal));
        const advice = spec.getAdvice?.(error.message);
        throw advice ? createError(error.code, `${error.message} ${advice}`, error) : error;
      },
    };
  });
}

/** Throws the retryable error for a `fetch` that failed without a response. */
export function throwUnreachable(cause: unknown): never {
  throw createError("provider", "The provider could not be reached.", { cause, status: 502, retryable: true });
}

function joinURL(providerName: string, baseURL: string, path: string): string {
  if (!/^https?:\/\//i.test(baseURL)) {
    throw createConfigError(providerName, "`baseURL` must start with http:// or https://.");
  }
  // Azure's base URL ends in a query string, which has to move behind the path.
  const [address = "", query] = baseURL.split("?");
  const url = `${address.replace(/\/+$/, "")}/${path}`;
  if (!query) return url;
  const separator = path.includes("?") ? "&" : "?";
  return url + separator + query;
}

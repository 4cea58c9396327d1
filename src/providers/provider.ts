import { decodeProviderBatches } from "../model/parsers/decode-provider.ts";
import { readResponseError } from "../model/parsers/provider-error.ts";
import { toEvents } from "../protocol/batches.ts";
import { createError, type AIStreamError } from "../protocol/error.ts";
import { getHooks } from "../model/call-hooks.ts";
import { getShortHash } from "../utils/hash.ts";
import { setModelName, type Model, type ModelContext } from "../model/model.ts";
import { readConversation, type Conversation, type ConversationOptions, type ProviderState } from "./conversation.ts";
import { gatewayURL } from "./gateway.ts";
import { throughPauses, type Opened } from "./paused-turns.ts";
import { createRequestSender, type RequestFix } from "./request-fixes.ts";
import { accessFor, misconfigured, type AccessOptions, type AccessSpec } from "./request-headers.ts";
import { createStateSigner, type StateSanitizer } from "./signatures.ts";
import { createResender } from "./stale-connections.ts";

/** What every provider takes. */
export type ProviderOptions = ConversationOptions &
  AccessOptions & {
    /** Replaces the global `fetch`. */
    fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
    /**
     * Other marks around the model's thinking, such as `["<seed:think>", "</seed:think>"]`. Put `""` first if the prompt
     * has opened it. `<think>`, `<thought>` and Gemma's marks are known.
     */
    thinkTags?: readonly [open: string, close: string] | undefined;
  };

/** How a provider's requests are written. */
export type RequestSpec = {
  name: string;
  body(conversation: Conversation): object;
  remedies: RequestFix[];
  admit: StateSanitizer;
  /** Whether it may end a reply with `pause_turn`. */
  pauses?: true;
};

/** All that differs between the providers that are reached over HTTP. */
export type ProviderSpec = RequestSpec &
  AccessSpec & {
    baseURL: string;
    gatewayPath: string;
    path(model: string): string;
    /** What the developer can do about a refusal. */
    advise?(refusal: string): string | undefined;
  };

/** How one call's requests reach the provider. `send` throws a refusal as an `AIStreamError`. */
export type Transport = {
  send: (body: string) => Promise<ReadableStream<Uint8Array> | null>;
  scrub?: (error: AIStreamError) => AIStreamError;
};
type Connect = (model: string, signal: AbortSignal, context: ModelContext) => Promise<Transport>;

/** A model that writes its requests by `spec`, and marks its state as that of `provider`. */
export function createModel(spec: RequestSpec, options: ProviderOptions, provider: string, connect: Connect): Model {
  const { thinkTags } = options;
  if (thinkTags && (typeof thinkTags[0] !== "string" || !thinkTags[1] || thinkTags.length !== 2)) {
    throw new TypeError(`${spec.name}(): \`thinkTags\` must be the opening mark or "", and the closing mark.`);
  }
  const seals = createStateSigner(provider, options.apiKey, spec.admit);
  const seal = (item: unknown) => seals.make(item as ProviderState["item"]);
  const post = createRequestSender(options.model, (conversation) => spec.body(conversation), spec.remedies);

  return setModelName(`${spec.name}/${options.model}`, async (input, signal, context) => {
    // Checked here and not sooner, because builds import a route without its environment.
    if (!options.model) throw misconfigured(spec.name, "set the `model` option.");
    const given = await readConversation({ provider, seals }, options, input, context);
    const { model } = given;

    async function open(wanted: Conversation, textBefore = 0): Promise<Opened> {
      const { send, scrub } = await connect(model, signal, context);
      const { reply, conversation } = await post(wanted, send);
      const origin = { provider, model, thinkTags, scrub, seal, textBefore, keepFirst: conversation.records };
      return {
        conversation,
        batches: decodeProviderBatches(reply, signal, { origin, onWork: getHooks(context).onWork }),
      };
    }

    const opened = await open(given);
    return toEvents(spec.pauses ? throughPauses(opened, open) : opened.batches);
  });
}

export function createProvider(spec: ProviderSpec, options: ProviderOptions): Model {
  const { baseURL, gateway } = options;
  const base = baseURL || (gateway ? gatewayURL(gateway, spec.gatewayPath) : spec.baseURL);
  // Two services that speak one dialect must not get each other's state.
  const provider = baseURL && baseURL !== spec.baseURL ? `${spec.name}@${getShortHash(baseURL)}` : spec.name;
  const resendIfStale = createResender();

  return createModel(spec, options, provider, async (model, signal, { request }) => {
    const { fetch: send = fetch } = options;
    const { headers, scrub } = await accessFor(spec, options, request);
    const url = joinURL(spec, base, spec.path(model));
    return {
      scrub,
      async send(body) {
        // A redirect would take the key to another host.
        const init: RequestInit = { method: "POST", headers, body, signal, redirect: "manual" };
        const response = await resendIfStale(() => send(url, init)).catch(throwUnreachable);
        if (response.ok) return response.body;
        const error = scrub(await readResponseError(response, signal));
        const advice = spec.advise?.(error.message);
        throw advice ? createError(error.code, `${error.message} ${advice}`, error) : error;
      },
    };
  });
}

export function throwUnreachable(cause: unknown): never {
  throw createError("provider", "The provider could not be reached.", { cause, status: 502, retryable: true });
}

function joinURL(spec: ProviderSpec, base: string, path: string): string {
  if (!/^https?:\/\//i.test(base)) throw misconfigured(spec.name, "`baseURL` must start with http:// or https://.");
  // Azure's address ends in a query.
  const [address = "", query] = base.split("?");
  return `${address.replace(/\/+$/, "")}/${path}${query ? (path.includes("?") ? "&" : "?") + query : ""}`;
}

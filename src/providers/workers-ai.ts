import { toProviderError } from "../model/parsers/provider-error.ts";
import { getErrorMessage } from "../protocol/error.ts";
import { throwInvalidField } from "../model/validate-messages.ts";
import { skipsCache, type Model } from "../model/model.ts";
import { toChatResponseFormat } from "../model/schemas/output-schemas.ts";
import { chatQuirks } from "./compatibles.ts";
import type { Conversation, Quirk } from "./conversation.ts";
import type { GatewayOptions } from "./gateway.ts";
import { admitChatState, CHAT_REMEDIES, chatFields } from "./openai.ts";
import { createModel, createProvider, type ProviderOptions, type RequestSpec } from "./provider.ts";
import type { RequestFix } from "./request-fixes.ts";
import { misconfigured } from "./request-headers.ts";

type WorkersAIOptions = ProviderOptions & {
  /** A Worker's `env.AI`. It needs no key. */
  binding?: { run(model: never, inputs: never, options: never): Promise<unknown> } | undefined;
  /** Outside a Worker: the Cloudflare account id, with an API token as `apiKey`. */
  account?: string | undefined;
};

const NAME = "workersAI";
const API = "https://api.cloudflare.com/client/v4";
const ANSWER_TOKENS = 4096;
const FEWEST_ANSWER_TOKENS = 256;
// The others would drop an image in silence.
const SEES_IMAGES = /vision|llava|llama-4|gemma-[3-9]|mistral-small|kimi|-vl\b/i;

/** Cloudflare's own models take the bare schema, and its partners' take OpenAI's wrapper. */
function responseFormat(model: string, schema: Record<string, unknown>): object {
  return model.startsWith("@") ? { type: "json_schema", json_schema: schema } : toChatResponseFormat(schema);
}

function body(given: Conversation): object {
  const blind: Quirk[] = SEES_IMAGES.test(given.model) ? [] : ["no tool files"];
  const conversation = chatQuirks({ ...given, quirks: [...given.quirks, ...blind] }, API);
  const { model, params, schema } = conversation;
  return {
    stream: true,
    // Without it, many models stop at 256 tokens.
    ...(params.max_completion_tokens === undefined && { max_tokens: ANSWER_TOKENS }),
    ...params,
    ...(schema && { response_format: responseFormat(model, schema) }),
    // Older models refuse a message whose content is null.
    ...chatFields(conversation, ""),
  };
}

/** The limit on the answer counts toward a model's window, which can be small. */
const SHORTER_ANSWER: RequestFix = {
  refusal: /^context_length/,
  apply(conversation) {
    const tried = Number(conversation.params.max_tokens ?? ANSWER_TOKENS);
    return {
      ...conversation,
      params: { ...conversation.params, max_tokens: Math.max(FEWEST_ANSWER_TOKENS, tried / 2) },
    };
  },
};

function path(model: string): string {
  return /^@?[\w-]+(\/\w[\w.-]*)*$/.test(model)
    ? model
    : throwInvalidField("model", "a name of the form @cf/maker/model");
}

function bindingGateway({ id, cacheTtlSeconds, skipCache }: GatewayOptions, request: Request): object {
  return { id, cacheTtl: cacheTtlSeconds, skipCache: skipCache || skipsCache(request) };
}

/**
 * Cloudflare Workers AI, through a binding or through its REST API. Unless `params` sets `max_tokens`, it is 4096, or
 * as much of that as fits the model's window.
 *
 * @example
 * workersAI({ binding: env.AI, model })
 */
export function workersAI(options: WorkersAIOptions): Model {
  const { binding, account, gateway, params } = options;
  const ownLimit = params?.max_tokens ?? params?.max_completion_tokens;
  const spec: RequestSpec = {
    name: NAME,
    body,
    admit: admitChatState,
    remedies: ownLimit ? CHAT_REMEDIES : [SHORTER_ANSWER, ...CHAT_REMEDIES],
  };
  if (!binding && (account || gateway || options.baseURL)) {
    const baseURL = `${API}/accounts/${encodeURIComponent(account ?? "")}/ai/run`;
    return createProvider({ ...spec, baseURL, gatewayPath: "workers-ai", path }, options);
  }
  return createModel(spec, options, NAME, async (model, signal, { request }) => ({
    async send(inputs) {
      if (!binding) throw misconfigured(NAME, "set the `binding` option, or `account` and `apiKey`.");
      const settings = { signal, ...(gateway && { gateway: bindingGateway(gateway, request) }) };
      // The binding's own types list every model by name, so no one signature fits them.
      const output = await binding
        .run(model as never, JSON.parse(inputs) as never, settings as never)
        .catch((thrown: unknown) => {
          const message = getErrorMessage(thrown);
          // The binding gives its error code only as a part of the message.
          throw toProviderError({ message, code: /\b\d{4}(?=:)/.exec(message)?.[0] });
        });
      return output instanceof ReadableStream ? (output as ReadableStream<Uint8Array>) : Response.json(output).body;
    },
  }));
}

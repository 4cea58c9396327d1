import { skipsCache, type Model } from "../model/model.ts";
import { toProviderError } from "../model/parsers/provider-error.ts";
import { toChatResponseFormat } from "../model/schemas/output-schemas.ts";
import { throwInvalidField } from "../model/validate-messages.ts";
import { getErrorMessage } from "../protocol/error.ts";
import { buildChatFields, CHAT_FIXES, sanitizeChatState } from "./chat-completions.ts";
import type { Conversation } from "./conversation.ts";
import type { GatewayOptions } from "./gateway.ts";
import { createModel, createProvider, type ProviderOptions, type RequestSpec } from "./provider.ts";
import { addQuirks, getKnownQuirks } from "./quirks.ts";
import type { RequestFix } from "./request-fixes.ts";
import { createConfigError } from "./request-headers.ts";

/** The options of `workersAI`. */
export type WorkersAIOptions = ProviderOptions & {
  /** A Worker's `env.AI` binding, which needs no API key. */
  binding?: { run(model: never, inputs: never, options: never): Promise<unknown> } | undefined;
  /** The Cloudflare account id, for use outside a Worker. Pass an API token as `apiKey`. */
  account?: string | undefined;
};

const PROVIDER_NAME = "workersAI";
const API_URL = "https://api.cloudflare.com/client/v4";
const DEFAULT_MAX_TOKENS = 4096;
const MIN_MAX_TOKENS = 256;
const VISION_MODEL_NAME = /vision|llava|llama-4|gemma-[3-9]|mistral-small|kimi|-vl\b/i;
const VALID_MODEL_NAME = /^@?[\w-]+(\/\w[\w.-]*)*$/;

/** `max_tokens` counts toward a model's context window, which can be small, so an overflow is retried with half of it. */
const HALVE_MAX_TOKENS_FIX: RequestFix = {
  errorPattern: /^context_length/,
  apply(conversation) {
    const rejectedLimit = Number(conversation.params.max_tokens ?? DEFAULT_MAX_TOKENS);
    const limit = Math.max(MIN_MAX_TOKENS, rejectedLimit / 2);
    return { ...conversation, params: { ...conversation.params, max_tokens: limit } };
  },
};

/**
 * Creates a model that calls Cloudflare Workers AI, through a binding or the REST API. Unless `params` sets `max_tokens`,
 * it is 4096, or as much of that as fits the model's context window.
 *
 * @example
 * workersAI({ binding: env.AI, model })
 */
export function workersAI(options: WorkersAIOptions): Model {
  const { binding, account, gateway, params } = options;
  const appTokenLimit = params?.max_tokens ?? params?.max_completion_tokens;
  const spec: RequestSpec = {
    name: PROVIDER_NAME,
    buildBody,
    sanitizeState: sanitizeChatState,
    fixes: appTokenLimit ? CHAT_FIXES : [HALVE_MAX_TOKENS_FIX, ...CHAT_FIXES],
  };

  const usesRestAPI = !binding && (account || gateway || options.baseURL);
  if (usesRestAPI) {
    const baseURL = `${API_URL}/accounts/${encodeURIComponent(account ?? "")}/ai/run`;
    return createProvider({ ...spec, baseURL, gatewayPath: "workers-ai", getPath }, options);
  }

  return createModel(spec, options, PROVIDER_NAME, async (model, signal, { request }) => ({
    async send(body) {
      if (!binding) throw createConfigError(PROVIDER_NAME, "set the `binding` option, or `account` and `apiKey`.");
      const runOptions = { signal, ...(gateway && { gateway: toBindingGateway(gateway, request) }) };
      // The binding's types have an overload for each model name, so no single signature matches them.
      const output = await binding
        .run(model as never, JSON.parse(body) as never, runOptions as never)
        .catch(throwBindingError);
      return output instanceof ReadableStream ? (output as ReadableStream<Uint8Array>) : Response.json(output).body;
    },
  }));
}

function buildBody(conversation: Conversation): object {
  const { model, params, schema } = conversation;
  const quirks = getKnownQuirks(model, API_URL);
  // A model without vision would silently ignore an image. With this quirk it is told that one was left out.
  if (!VISION_MODEL_NAME.test(model)) quirks.push("no tool files");
  return {
    stream: true,
    // Without a limit, many models stop after 256 tokens.
    ...(params.max_completion_tokens === undefined && { max_tokens: DEFAULT_MAX_TOKENS }),
    ...params,
    ...(schema && { response_format: toResponseFormat(model, schema) }),
    // Older models reject a message whose content is null, so empty content is sent as "".
    ...buildChatFields(addQuirks(conversation, quirks), ""),
  };
}

/** Cloudflare's own models, whose names start with "@", take the bare schema. Partner models take OpenAI's wrapper. */
function toResponseFormat(model: string, schema: Record<string, unknown>): object {
  return model.startsWith("@") ? { type: "json_schema", json_schema: schema } : toChatResponseFormat(schema);
}

/** The model's name is the URL path, and may come from the browser, so it is validated. */
function getPath(model: string): string {
  if (!VALID_MODEL_NAME.test(model)) throwInvalidField("model", "a name of the form @cf/maker/model");
  return model;
}

function toBindingGateway({ id, cacheTtlSeconds, skipCache }: GatewayOptions, request: Request): object {
  return { id, cacheTtl: cacheTtlSeconds, skipCache: skipCache || skipsCache(request) };
}

function throwBindingError(thrown: unknown): never {
  const message = getErrorMessage(thrown);
  // The binding reports its four-digit error code only inside the message, as in "5021: ...".
  const code = /\b\d{4}(?=:)/.exec(message)?.[0];
  throw toProviderError({ message, code });
}

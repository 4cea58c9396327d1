import { decodeProviderBatches } from "../../dialects/decode-provider.ts";
import { providerError } from "../../dialects/provider-error.ts";
import { toEvents } from "../../protocol/batches.ts";
import { messageOf } from "../../protocol/error.ts";
import { badField } from "../check-messages.ts";
import { named, skipsCache, type Model } from "../model.ts";
import { readConversation, type Conversation } from "./conversation.ts";
import type { GatewayOptions } from "./gateway.ts";
import { chatFields } from "./openai.ts";
import { createProvider, misconfigured, type ProviderOptions } from "./provider.ts";

type WorkersAIOptions = ProviderOptions & {
  /** A Worker's `env.AI`. It needs no key. */
  binding?: { run(model: never, inputs: never, options: never): Promise<unknown> };
  /** Outside a Worker: the Cloudflare account id, with an API token as `apiKey`. */
  account?: string;
};

const NAME = "workersAI";

// Older models refuse a message whose content is null.
const body = (conversation: Conversation) => ({
  stream: true,
  ...conversation.params,
  ...chatFields(conversation, ""),
});

function path(model: string): string {
  return /^@?[\w-]+(\/\w[\w.-]*)*$/.test(model)
    ? model
    : badField("model", "a name such as @cf/meta/llama-3.1-8b-instruct");
}

function bindingGateway({ id, cacheTtlSeconds, skipCache }: GatewayOptions, request: Request): object {
  return { id, cacheTtl: cacheTtlSeconds, skipCache: skipCache || skipsCache(request) };
}

/**
 * Cloudflare Workers AI, through a binding or through its REST API.
 *
 * @example
 * workersAI({ binding: env.AI, model: "@cf/meta/llama-3.3-70b-instruct-fp8-fast" })
 */
export function workersAI(options: WorkersAIOptions): Model {
  const { binding, account, gateway } = options;
  if (!binding && (account || gateway || options.baseURL)) {
    const baseURL = `https://api.cloudflare.com/client/v4/accounts/${encodeURIComponent(account ?? "")}/ai/run`;
    return createProvider({ name: NAME, baseURL, gatewayPath: "workers-ai", path, body }, options);
  }
  return named(`${NAME}/${options.model}`, async (input, signal, context) => {
    if (!binding) throw misconfigured(NAME, "set the `binding` option, or `account` and `apiKey`.");
    const conversation = readConversation(NAME, options, input, context);
    const { model } = conversation;
    const settings = { signal, ...(gateway && { gateway: bindingGateway(gateway, context.request) }) };
    // The binding's own types list every model by name, so no one signature fits them.
    const output = await binding
      .run(model as never, body(conversation) as never, settings as never)
      .catch((thrown: unknown) => {
        const message = messageOf(thrown);
        // The binding gives its error code only as a part of the message.
        throw providerError({ message, code: /\b\d{4}(?=:)/.exec(message)?.[0] });
      });
    const bytes =
      output instanceof ReadableStream ? (output as ReadableStream<Uint8Array>) : Response.json(output).body;
    return toEvents(decodeProviderBatches(bytes, signal, { provider: NAME, model }));
  });
}

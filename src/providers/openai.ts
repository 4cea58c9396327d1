import type { Model } from "../model/model.ts";
import { toChatResponseFormat } from "../model/schemas/output-schemas.ts";
import { buildChatFields, CHAT_FIXES, sanitizeChatState } from "./chat-completions.ts";
import type { Conversation } from "./conversation.ts";
import { createProvider, type ProviderOptions } from "./provider.ts";
import { addQuirks, getKnownQuirks } from "./quirks.ts";
import type { RequestFix } from "./request-fixes.ts";

const TOOLS_NEED_RESPONSES_API = /tools.*(reasoning_effort|v1\/responses)|only supported in v1\/responses/is;
const REASONING_CANNOT_BE_DISABLED = /reasoning_effort.*'none'/;

/** Some models accept tools in Chat Completions only with reasoning turned off. */
const DISABLE_REASONING_FIX: RequestFix = {
  errorPattern: TOOLS_NEED_RESPONSES_API,
  permanent: true,
  apply(conversation) {
    if (!conversation.tools.length) return conversation;
    // The app's params are spread last, so an effort that the app has set is not overridden.
    return { ...conversation, params: { reasoning_effort: "none", ...conversation.params } };
  },
};

/**
 * Creates a model that calls the Chat Completions API. With `baseURL` it works with any compatible service, such as
 * DeepSeek, Groq, Mistral, Ollama and OpenRouter. For OpenAI's own models, use `openaiResponses`.
 *
 * @example
 * openai({ baseURL: "http://localhost:11434/v1", model })
 */
export function openai(options: ProviderOptions): Model {
  return createProvider(
    {
      name: "openai",
      baseURL: "https://api.openai.com/v1",
      gatewayPath: "openai",
      getPath: () => "chat/completions",
      buildBody(conversation) {
        const knownQuirks = getKnownQuirks(conversation.model, options.baseURL);
        return buildBody(addQuirks(conversation, knownQuirks));
      },
      fixes: [...CHAT_FIXES, DISABLE_REASONING_FIX],
      sanitizeState: sanitizeChatState,
      getAdvice,
    },
    options,
  );
}

function buildBody(conversation: Conversation): object {
  const { model, params, quirks, schema } = conversation;
  const requestsUsage = params.stream !== false && !quirks.includes("no stream_options");
  return {
    model,
    stream: true,
    ...(requestsUsage && { stream_options: { include_usage: true } }),
    ...params,
    ...(schema && { response_format: toChatResponseFormat(schema) }),
    ...buildChatFields(conversation),
  };
}

function getAdvice(errorMessage: string): string | undefined {
  if (TOOLS_NEED_RESPONSES_API.test(errorMessage) || REASONING_CANNOT_BE_DISABLED.test(errorMessage)) {
    return "For this model, use openaiResponses() in place of openai().";
  }
  return undefined;
}

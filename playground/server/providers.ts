import {
  anthropic,
  gemini,
  openai,
  openaiResponses,
  workersAI,
  type Model,
  type ProviderOptions,
} from "octet-chat/server";

export type Env = Record<string, string | undefined>;

/** Creates a model that uses the given `fetch`, so that the caller can observe the provider's response. */
type ModelFactory = (fetch: ProviderOptions["fetch"]) => Model;

/** Returns the real providers that `env` has a key or a URL for, by the name that the page shows. */
export function findProviders(env: Env): Record<string, ModelFactory> {
  const providers: Record<string, ModelFactory> = {};
  function add<Options extends ProviderOptions>(provider: (options: Options) => Model, options: Options) {
    providers[`${provider.name}: ${options.model}`] = (fetch) => provider({ ...options, fetch });
  }
  const { OPENAI_API_KEY: apiKey, OPENAI_BASE_URL: baseURL, CLOUDFLARE_ACCOUNT_ID: account } = env;
  const model = env.OPENAI_MODEL || "gpt-6.1-terra";
  if (env.LOCAL_BASE_URL) add(openai, { baseURL: env.LOCAL_BASE_URL, model: env.LOCAL_MODEL || "local" });
  if (baseURL) add(openai, { model, baseURL, ...(apiKey && { apiKey }) });
  else if (apiKey) add(openaiResponses, { model, apiKey });
  if (env.ANTHROPIC_API_KEY)
    add(anthropic, { apiKey: env.ANTHROPIC_API_KEY, model: env.ANTHROPIC_MODEL || "claude-sonnet-5-5" });
  if (env.GEMINI_API_KEY) add(gemini, { apiKey: env.GEMINI_API_KEY, model: env.GEMINI_MODEL || "gemini-3.8-flash" });
  if (env.CLOUDFLARE_API_TOKEN && account) {
    add(workersAI, {
      account,
      apiKey: env.CLOUDFLARE_API_TOKEN,
      model: env.WORKERS_AI_MODEL || "@cf/meta/llama-3.3-70b-instruct-fp8-fast",
    });
  }
  return providers;
}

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

/** The real providers that `env` has a key or an address for, by the name that the page shows. */
export function providersIn(env: Env): Record<string, (fetch: ProviderOptions["fetch"]) => Model> {
  const found: ReturnType<typeof providersIn> = {};
  function offer<Options extends ProviderOptions>(provider: (options: Options) => Model, options: Options) {
    found[`${provider.name}: ${options.model}`] = (fetch) => provider({ ...options, fetch });
  }
  const { OPENAI_API_KEY: apiKey, OPENAI_BASE_URL: baseURL, CLOUDFLARE_ACCOUNT_ID: account } = env;
  const model = env.OPENAI_MODEL || "gpt-6.1-terra";
  if (env.LOCAL_BASE_URL) offer(openai, { baseURL: env.LOCAL_BASE_URL, model: env.LOCAL_MODEL || "local" });
  if (baseURL) offer(openai, { model, baseURL, ...(apiKey && { apiKey }) });
  else if (apiKey) offer(openaiResponses, { model, apiKey });
  if (env.ANTHROPIC_API_KEY)
    offer(anthropic, { apiKey: env.ANTHROPIC_API_KEY, model: env.ANTHROPIC_MODEL || "claude-sonnet-5-5" });
  if (env.GEMINI_API_KEY) offer(gemini, { apiKey: env.GEMINI_API_KEY, model: env.GEMINI_MODEL || "gemini-3.8-flash" });
  if (env.CLOUDFLARE_API_TOKEN && account) {
    offer(workersAI, {
      account,
      apiKey: env.CLOUDFLARE_API_TOKEN,
      model: env.WORKERS_AI_MODEL || "@cf/meta/llama-3.3-70b-instruct-fp8-fast",
    });
  }
  return found;
}

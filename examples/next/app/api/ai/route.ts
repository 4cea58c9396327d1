import { createAIStreamServer, openaiResponses } from "octet-chat/server";

const { OPENAI_API_KEY: apiKey, OPENAI_BASE_URL: baseURL } = process.env;

export const POST = createAIStreamServer({
  onFetch: openaiResponses({ apiKey, baseURL, model: "gpt-6.1-terra" }),
}).fetch;

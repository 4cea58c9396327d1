import { createAIStreamServer, openai } from "octet-chat/server";

const { OPENAI_API_KEY: apiKey, OPENAI_BASE_URL: baseURL } = process.env;

export const POST = createAIStreamServer({ onFetch: openai({ apiKey, baseURL, model: "gpt-5-mini" }) }).fetch;
